about: A tank sensor stuck at 85 °C does not cost the hot water
quiet_step: 2m
plan_every: 6h
timeline:
  - {at: 10m, fault: stuck, device: tank-sensor, value: 85, lasts: 24h}
  - {after: 10s, expect: {tank.reason.code: no_sensor, plant.tank_blocked: false, tank.devices.1.fault: {contains: 85 °C}}}
  - {after: 23h, expect: {plant.tank_c: {min: 37}}}
