summary: Deye or Sunsynk hybrid inverter, three-phase with a low-voltage battery
tested: A simulated inverter
caveats:
  - It is only read. Control would overwrite the owner's settings, and nothing would end it.
modbus: {word_order: low_first}
roles:
  - kinds: [grid]
    points:
      power_w: {address: 625, type: s16}
      import_kwh: {address: 522, type: u32, scale: 0.1, every_s: 60}
      export_kwh: {address: 524, type: u32, scale: 0.1, every_s: 60}
  - kinds: [pv]
    points:
      power_w:
        {address: 672, plus: [{address: 673}, {address: 674}, {address: 675}]}
  - kinds: [battery]
    points:
      power_w: {address: 590, type: s16, scale: -1}
      soc_pct: {address: 588}
