# Until a value is calibrated, it is what the chip's maker promises, or a first guess.
format: 1
settings:
  nshots: 1024
  relaxation_time: 300 us
q0:
  anharmonicity: -200 MHz
  t1: 50 us
  t2: 40 us
  drive:
    frequency: 5.85 GHz
    lo: 6.0 GHz
    attenuation: 10
  probe:
    frequency: 7.4 GHz
    lo: 7.22 GHz
    attenuation: 30
  flux:
    offset: 0
    period: 1.0
  acquisition:
    attenuation: 0
    delay: 0 ns
    angle: 0
    threshold: 0
  x:
    amplitude: 0.25
    duration: 40 ns
    sigma: 8 ns
    beta: 0 ns
  measure:
    amplitude: 0.1
    duration: 1 us
q1:
  anharmonicity: -200 MHz
  t1: 50 us
  t2: 40 us
  drive:
    frequency: 5.1 GHz
    lo: 5.0 GHz
    attenuation: 10
  probe:
    frequency: 7.1 GHz
  flux:
    offset: 0
    period: 1.0
  acquisition:
    delay: 0 ns
    angle: 0
    threshold: 0
  x:
    amplitude: 0.25
    duration: 40 ns
    sigma: 8 ns
    beta: 0 ns
  measure:
    amplitude: 0.1
    duration: 1 us
q0-q1:
  coupling: 8 MHz
