# Written by `labos run bringup` on this folder's twin, starting from datasheet.yml.
format: 1
settings:
  nshots: 1024
  relaxation_time: 332 us
q0:
  anharmonicity: -206.8533 MHz
  t1: 55.27 us
  t2: 42.994 us
  drive:
    frequency: 5.871287603 GHz
    lo: 6.0 GHz
    attenuation: 10
  probe:
    frequency: 7.39978 GHz
    lo: 7.22 GHz
    attenuation: 30
  flux:
    offset: 0.03191364
    period: 1.039461
    sweet_spot: 0.03191364
    asymmetry: 0.004898723899513643
    max_frequency: 5.87128947 GHz
    crosstalk:
      q1: 0.019814
    filter:
      amplitudes: [0.02034765606474457]
      taus: [79.22412937359393]
    pulse_gain: 0.999269417293197
  acquisition:
    attenuation: 0
    delay: 224 ns
    angle: -2.72798
    threshold: -0.012996
  x:
    amplitude: 0.225686
    duration: 40 ns
    sigma: 8 ns
    beta: -0.40424 ns
  measure:
    amplitude: 0.35191
    duration: 0.512 us
  resonator:
    frequency: 7.403007676082151 GHz
    linewidth: 2.12001 MHz
    linear_amplitude: 0.16112
    bare_frequency: 7.395884 GHz
    chi: -866.9 kHz
    coupling: 104.28 MHz
  readout_fidelity: 0.9877
  t2_ramsey: 43.17 us
  sx:
    amplitude: 0.1127671
  rabi_frequency: 111.766 MHz
  x12:
    amplitude: 0.158808
  gate_error: 0.0004202
q1:
  anharmonicity: -193.8958 MHz
  t1: 45.948 us
  t2: 39.23 us
  drive:
    frequency: 5.083512519 GHz
    lo: 5.0 GHz
    attenuation: 10
  probe:
    frequency: 7.110274 GHz
  flux:
    offset: -0.04645319
    period: 0.970466
    sweet_spot: -0.04645319
    asymmetry: 1.5015928886413695e-06
    max_frequency: 5.08351736 GHz
    crosstalk:
      q0: 0.014851
    filter:
      amplitudes: [-0.013952619395405957]
      taus: [120.44493814235524]
    pulse_gain: 1.0005982207481832
  acquisition:
    delay: 224 ns
    angle: 0.651
    threshold: -0.018172
  x:
    amplitude: 0.27189
    duration: 40 ns
    sigma: 8 ns
    beta: -0.43233 ns
  measure:
    amplitude: 0.30421
    duration: 0.592 us
  resonator:
    frequency: 7.11269212795328 GHz
    linewidth: 1.81278 MHz
    linear_amplitude: 0.16112
    bare_frequency: 7.105001 GHz
    chi: -700.19 kHz
    coupling: 124.79 MHz
  readout_fidelity: 0.9822
  t2_ramsey: 39.43 us
  sx:
    amplitude: 0.1358245
  rabi_frequency: 92.515 MHz
  x12:
    amplitude: 0.192374
  gate_error: 0.0004842
q0-q1:
  coupling: 8.2567 MHz
  zz: -96.12 kHz
  cz:
    amplitude: 0.2029683
    duration: 43 ns
    leakage: 0.0002991
    phase_first: 0.15732
    phase_second: -0.11035
    error: 0.001763
  iswap:
    amplitude: 0.23549387
    duration: 29 ns
    leakage: 0.001611
    phase_first: -3.0332
    phase_second: -2.0692
    error: 0.00674
