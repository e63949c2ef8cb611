"""The density matrix of one qubit after a short circuit: by default, a Hadamard."""

from labos.calibration._qubits._tomography import Circuit, Tomography


class StateTomography(Tomography):
    name = "state_tomography"
    width = 1

    circuit: Circuit = (("h", 0),)
