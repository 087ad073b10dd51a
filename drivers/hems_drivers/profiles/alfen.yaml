summary: Alfen Eve wallbox
unit: 1
table: holding
longest_gap: 4
roles:
  - kinds: [charger]
    points:
      power_w: {address: 344, type: f32}
      energy_kwh: {address: 374, type: f64, scale: 0.001}
      plugged: {address: 1201, type: letter, meanings: {A: 0, B: 1, C: 1, D: 1, E: 0}}
      limit_a: {address: 1206, type: f32}
      failsafe_a: {address: 1212, type: f32}
    control:
      # A set-point expires, so a pause must be repeated too.
      refresh_s: 20
      apply:
        - {address: 1210, type: f32, value: current_a}
      release:
        - {address: 1210, type: f32, value: safe_a}
