summary: Alfen Eve wallbox
failsafe: Falls to the safe current that is set in the wallbox. One above `safe_a` raises an alarm
tested: A simulated wallbox
caveats:
  - It needs the Active Load Balancing licence, with an energy management system as its source and a validity time of at least 60 s.
  - The second socket is unit 2.
  - Its phase switching is not always reliable.
modbus: {longest_gap: 4}
roles:
  - kinds: [charger]
    points:
      current_l1_a: {address: 320, type: f32}
      current_l2_a: {address: 322, type: f32}
      current_l3_a: {address: 324, type: f32}
      power_w: {address: 344, type: f32}
      energy_kwh: {address: 374, type: f64, scale: 0.001}
      plugged: {address: 1201, type: letter, meanings: {A: 0, B: 1, C: 1, D: 1, E: 0}}
      limit_a: {address: 1206, type: f32}
      failsafe_a: {address: 1212, type: f32}
    control:
      # A set-point expires, so a pause must be repeated too.
      refresh_s: 20
      apply:
        - {address: 1215, value: 1, when: [one_phase], restore: true}
        - {address: 1215, value: 3, when: [three_phases], restore: true}
        - {address: 1210, type: f32, value: current_a, repeat: always}
      release:
        - {address: 1210, type: f32, value: safe_a}
