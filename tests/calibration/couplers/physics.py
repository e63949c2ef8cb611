"""Expected values from QuTiP, apart from labos."""

import numpy as np
import qutip


def levels(frequencies, anharmonicities, couplings):
    """The energy of the eigenstate most like a bare one, for q0, q1 and c0.

    `couplings` are q0-c0, q1-c0 and q0-q1.
    """
    b = [qutip.expand_operator(qutip.destroy(3), dims=[3] * 3, targets=k) for k in range(3)]
    hamiltonian = 0
    for mode, frequency, alpha in zip(b, frequencies, anharmonicities, strict=True):
        hamiltonian += frequency * mode.dag() * mode + alpha / 2 * mode.dag() ** 2 * mode**2
    for (i, j), g in zip([(0, 2), (1, 2), (0, 1)], couplings, strict=True):
        hamiltonian += g * (b[i].dag() * b[j] + b[j].dag() * b[i])
    energies, states = hamiltonian.eigenstates()

    def energy(*bare):
        wanted = qutip.basis([3] * 3, list(bare))
        return energies[np.argmax([abs(state.overlap(wanted)) for state in states])]

    return energy


def idle_levels(device, values):
    """`levels` of a twin at a platform's biases."""
    transmons, frequencies = [device.transmons[name] for name in ("q0", "q1", "c0")], []
    for name, t in zip(("q0", "q1", "c0"), transmons, strict=True):
        lines = {f"{name}.flux": 1, **t.flux.crosstalk}
        bias = sum(weight * values[f"{line}.offset"] for line, weight in lines.items())
        cosine = abs(np.cos(np.pi * (bias - t.flux.sweet_spot) / t.flux.period))
        frequencies.append((t.frequency - t.anharmonicity) * np.sqrt(cosine) + t.anharmonicity)
    couplings = [device.couplings[pair] for pair in ("q0-c0", "q1-c0", "q0-q1")]
    return levels(frequencies, [t.anharmonicity for t in transmons], couplings)
