summary: Deye or Sunsynk hybrid inverter, three-phase with a high-voltage battery
tested: A simulated inverter
caveats:
  - It is only read. Control would overwrite the owner's settings, and nothing would end it.
modbus: {word_order: low_first}
roles:
  - kinds: [grid]
    points:
      power_w: {address: 625, type: s16}
      # The counters' scale depends on the firmware, so they are left out.
  - kinds: [pv]
    points:
      power_w:
        {address: 672, scale: 10, plus: [{address: 673, scale: 10}, {address: 674, scale: 10}, {address: 675, scale: 10}]}
  - kinds: [battery]
    points:
      power_w: {address: 590, type: s16, scale: -10}
      soc_pct: {address: 588}
