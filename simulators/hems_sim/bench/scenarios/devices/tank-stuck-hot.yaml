about: A tank sensor stuck above the limit blocks the heater for two hours at most
quiet_step: 2m
plan_every: 6h
timeline:
  - {at: 10m, fault: stuck, device: tank-sensor, value: 72, lasts: 8h}
  - {after: 10s, expect: {tank.reason.code: over_temperature}}
  - {expect: {tank.reason.code: no_sensor, plant.tank_blocked: false}, within: 2h10m}
