summary: KEBA KeContact P30, c- and x-series
failsafe: Falls to `safe_a` after 90 s. hems arms that before any command
tested: A simulated wallbox
caveats:
  - Turn on DIP switch DSW1.3, and do not use its UDP interface as well. It must be a model with a meter.
  - It takes one write in five seconds, so a change of current can wait that long.
  - Its current cannot be read back, so a release leaves only the limit of its DIP switches.
  - Phase switching needs the S10 switch. The P40 pauses differently and is not supported.
modbus: {unit: 255, most_registers: 2, single_writes: true}
defaults: {gap_s: 0.5, write_gap_s: 5, poll_s: 4}
roles:
  - kinds: [charger]
    points:
      plugged: {address: 1004, type: u32, meanings: {0: 0, 1: 0, 3: 0, 5: 1, 7: 1}}
      power_w: {address: 1020, type: u32, scale: 0.001}
      current_l1_a: {address: 1008, type: u32, scale: 0.001, every_s: 15}
      current_l2_a: {address: 1010, type: u32, scale: 0.001, every_s: 15}
      current_l3_a: {address: 1012, type: u32, scale: 0.001, every_s: 15}
      limit_a: {address: 1100, type: u32, scale: 0.001, every_s: 20}
      energy_kwh: {address: 1036, type: u32, scale: 0.0001, every_s: 60}
    control:
      refresh_s: 30
      apply:
        - {address: 5016, value: safe_a, scale: 0.001, bounds: [0, 32], restore: true, read_at: {address: 1600, type: u32}}
        - {address: 5018, value: 90, repeat: refresh, restore: true, read_at: {address: 1602, type: u32}}
        - {address: 5014, value: 0, when: [pause], restore_to: 1}
        - {address: 5050, value: 3, when: [one_phase, three_phases], restore: true, read_at: {address: 1550, type: u32}}
        - {address: 5052, value: 0, when: [one_phase], restore: true, read_at: &phases {address: 1552, type: u32, meanings: {0: 0, 1: 0, 3: 1}}}
        - {address: 5052, value: 1, when: [three_phases], restore: true, read_at: *phases}
        - {address: 5004, value: current_a, scale: 0.001, bounds: [6, 63], when: [charge], restore_to: 63000}
        - {address: 5014, value: 1, when: [charge], restore_to: 1}
