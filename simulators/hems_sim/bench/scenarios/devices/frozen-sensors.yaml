about: Temperatures that never move leave the heaters to their own thermostats
quiet_step: 2m
plan_every: 6h
timeline:
  - {at: 2h, fault: frozen, device: tank-sensor, lasts: 8h}
  - {fault: frozen, device: room-sensor, lasts: 20h}
  - {after: 7h, expect: {tank.reason.code: no_sensor}}
  - {after: 12h, expect: {house.reason.code: no_sensor, plant.room_c: {min: 18}}}
