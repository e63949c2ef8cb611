# From a datasheet to calibrated gates. Steps that do not apply to a chip are left out.
# `labos maintain` follows the same steps, and uses their `check`.
format: 1
steps:
  - runcard: single-qubit

  # Characterise the flux lines and the pairs.
  - flux_crosstalk
  - protocol: cryoscope
    # Any flatness will do for the check, so that it reports the step as it is and mends nothing.
    check: {when: suspected, options: {flatness: 0.9}, symptoms: {distortion: 0.001}}
  - protocol: coupler_cryoscope
    check: {when: suspected, options: {flatness: 0.9}, symptoms: {distortion: 0.008}}
  - zz

  # CZ: |11> makes one round trip through |20>.
  - protocol: chevron
    name: cz_chevron
  - protocol: coupler_chevron
    name: cz_coupler_chevron
  - protocol: gate_padding
    name: cz_padding
  - protocol: leakage
    name: cz_leakage
    options: {search: 1 ns}
    check: {options: {search: 0, shots: 100}, symptoms: {cz.leakage: 0.002}}
  - protocol: conditional_phase
    name: cz_conditional_phase
    check:
      options: {shots: 100, precision: 0.06, attempts: 1}
      tolerance: {conditional_phase_error: 0.03}
      restart: cryoscope
  # Through a coupler, the detuning that this takes shortens the trip.
  - protocol: leakage
    name: cz_coupler_leakage
    only: coupler
    options: {search: 2 ns, shots: 200}
  - protocol: virtual_phases
    name: cz_virtual_phases
    check:
      options: {shots: 60}
      tolerance: {cz.phase_first: 0.02, cz.phase_second: 0.02}

  # iSWAP: |10> goes over to |01>.
  - protocol: chevron
    name: iswap_chevron
    options: {gate: iswap}
  - protocol: coupler_chevron
    name: iswap_coupler_chevron
    options: {gate: iswap}
  - protocol: gate_padding
    name: iswap_padding
    options: {gate: iswap}
  - protocol: leakage
    name: iswap_leakage
    options: {gate: iswap, search: 2 ns, limit: 0.03, shots: 200}
    check: {options: {search: 0, shots: 100, limit: 0.04}, symptoms: {swap_error: 0.03}}
  - protocol: virtual_phases
    name: iswap_virtual_phases
    options: {gate: iswap}
    check:
      options: {shots: 60}
      tolerance: {iswap.phase_first: 0.02, iswap.phase_second: 0.02}

  # ECR: the first qubit of a pair is driven at the frequency of the second.
  - cross_resonance_tomography
  - protocol: echoed_cross_resonance
    check:
      options: {shots: 100, precision: 0.06}
      tolerance: {ecr.amplitude: 2%, ecr.phase: 0.03, ecr.phase_first: 0.03, ecr.phase_second: 0.03}

  # Verify each entangling gate, and record its error.
  - {protocol: interleaved_benchmarking, name: cz_benchmarking, options: {gate: cz}}
  - {protocol: interleaved_benchmarking, name: iswap_benchmarking, options: {gate: iswap}}
  - {protocol: interleaved_benchmarking, name: ecr_benchmarking, options: {gate: ecr}}
