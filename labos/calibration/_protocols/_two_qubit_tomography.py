"""The density matrix of a pair after a short circuit: by default, one that makes a Bell state."""

from labos.calibration._qubits._tomography import Circuit, Tomography


class TwoQubitTomography(Tomography):
    name = "two_qubit_tomography"
    acts_on = "pair"
    width = 2

    circuit: Circuit = (("h", 0), ("cx", 0, 1))
