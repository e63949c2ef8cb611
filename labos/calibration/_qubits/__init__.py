"""The physics and the fits that the protocols of resonators and qubits share."""
