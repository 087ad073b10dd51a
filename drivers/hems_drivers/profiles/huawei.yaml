summary: Huawei SUN2000 with LUNA2000
failsafe: Each battery command ends after 2 min. The export limit stays, so it needs `without_watchdog`
tested: A simulated inverter
caveats:
  - An installer must turn on Modbus TCP. It takes one client; on the inverter's own Wi-Fi use port 6607 and unit 0.
  - A connection that wants an installer's login before writes is not supported.
  - The battery is held by a timed discharge of 0 W, since its limit registers would outlive the controller. Only owners' reports say that this holds it.
  - Whether the forced power is kept in flash is not known. It changes at most every 30 s.
modbus:
  most_registers: 64
  longest_gap: 20
  single_writes: true
  sentinels: {s16: [0x7FFF], s32: [0x7FFFFFFF], u16: [0xFFFF], u32: [0xFFFFFFFF]}
defaults: {timeout_s: 8, gap_s: 0.05, connect_gap_s: 1}
roles:
  - kinds: [grid]
    points:
      power_w: {address: 37113, type: s32, scale: -1, valid: &online {address: 37100, one_of: [1]}}
      power_l1_w: {address: 37132, type: s32, scale: -1, valid: *online}
      power_l2_w: {address: 37134, type: s32, scale: -1, valid: *online}
      power_l3_w: {address: 37136, type: s32, scale: -1, valid: *online}
      voltage_l1_v: {address: 37101, type: s32, scale: 0.1, valid: *online}
      voltage_l2_v: {address: 37103, type: s32, scale: 0.1, valid: *online}
      voltage_l3_v: {address: 37105, type: s32, scale: 0.1, valid: *online}
      current_l1_a: {address: 37107, type: s32, scale: 0.01, valid: *online}
      current_l2_a: {address: 37109, type: s32, scale: 0.01, valid: *online}
      current_l3_a: {address: 37111, type: s32, scale: 0.01, valid: *online}
      export_kwh: {address: 37119, type: s32, scale: 0.01, valid: *online}
      import_kwh: {address: 37121, type: s32, scale: 0.01, valid: *online}
  - kinds: [pv]
    points:
      power_w: {address: 32064, type: s32}
      energy_kwh: {address: 32108, type: u32, scale: 0.01, every_s: 60}
    control:
      refresh_s: 3600
      lasting: [limit]
      step: 100
      apply:
        - {address: 47416, type: s32, value: export_w, when: [limit], restore: true, stored: true}
        - {address: 47415, value: 6, when: [limit], restore: true, stored: true}
  - kinds: [battery]
    points:
      soc_pct: {address: 37760, scale: 0.1, valid: &awake {address: 37762, one_of: [1, 2, 4]}}
      power_w: {address: 37765, type: s32, valid: *awake}
    control:
      refresh_s: 30
      takes: power
      step: 100
      hold_s: 30
      apply:
        - {address: 47087, value: 1, when: [charge], restore: true, stored: true}   # allows grid charging
        - {address: 47247, type: u32, value: size_w, when: [charge]}
        - {address: 47249, type: u32, value: size_w, when: [discharge, hold]}
        - {address: 47083, value: 2, restore: true}                                 # minutes
        - {address: 47246, value: 0, restore: true}                                 # ends by time
        - {address: 47100, value: 1, when: [charge], repeat: always}
        - {address: 47100, value: 2, when: [discharge, hold], repeat: always}
      release:
        - {address: 47100, value: 0}
