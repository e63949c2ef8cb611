# From a datasheet to calibrated readout and single-qubit gates: the first part of `bringup`.
format: 1
steps:
  # Find the resonator, and the qubit through it.
  - protocol: time_of_flight
    check: {tolerance: {acquisition.delay: 8 ns}}
  - protocol: resonator_spectroscopy
    check: {symptoms: {resonator.frequency: 200 kHz}}
  - punchout
  - resonator_flux
  - protocol: qubit_spectroscopy
    check: {when: suspected, symptoms: {drive.frequency: 1 MHz}}
  - protocol: rabi_amplitude
    check: {when: suspected, symptoms: {x.amplitude: 5%}}
  - protocol: classification
    check: {options: {shots: 1500}, tolerance: {fidelity_gain: 0.01}}

  # From here on, each shot waits as long as the slowest qubit needs.
  - protocol: t1
    check: {options: {shots: 200, precision: 0.08}, tolerance: {t1: 20%}}
  - protocol: relaxation_time
    check: {tolerance: {settings.relaxation_time: 15%}}

  # Make the readout as good as the chip allows.
  - dispersive_shift
  - readout_amplitude
  - readout_duration
  - readout_frequency

  # Park each tunable coupler where its qubits have no ZZ. That moves them a little.
  - protocol: coupler_flux
    check:
      options: {stop: 512 ns, shots: 40}
      symptoms: {flux.sweet_spot: 0.0003}
      restart: coupler_flux
  - coupler_idle
  - protocol: zz
    name: idle_zz
    only: coupler
    check: {options: {shots: 60}, symptoms: {zz: 10 kHz}, restart: coupler_flux}

  # Refine the bias and the pulses.
  - protocol: qubit_flux
    check: {when: suspected, symptoms: {flux.sweet_spot: 0.0001}}
  - protocol: ramsey
    check:
      options: {stop: 8 us, dephasing: false, points: 17, shots: 100}
      tolerance: {drive.frequency: 10 kHz}
  - protocol: drag
    check:
      options: {final_repetitions: 3, shots: 100}
      tolerance: {x.beta: 0.08 ns}
  - protocol: fine_amplitude
    name: fine_x
    check: {options: {shots: 60}, tolerance: {x.amplitude: 0.3%}}
  - protocol: fine_amplitude
    name: fine_sx
    options: {gate: sx}
    check: {options: {shots: 60}, tolerance: {sx.amplitude: 0.5%}}
  - protocol: classification
    name: readout_fidelity
    options: {least_fidelity: 0.75, shots: 5000}
    check:
      options: {shots: 1500}
      symptoms: {readout_fidelity: 0.02}
      restart: readout_amplitude

  # Characterise the qubit, and verify its gates.
  - echo
  - rabi_duration
  - anharmonicity
  - protocol: rabi_amplitude
    name: rabi_x12
    options: {gate: x12}
  - allxy
  - randomized_benchmarking
