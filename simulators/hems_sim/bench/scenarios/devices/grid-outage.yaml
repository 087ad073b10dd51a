about: In an outage the reserve is freed, and afterwards the compressors rest
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: battery/reserve_pct, value: 90}
  - {expect: {plant.battery_free: false}, within: 2m}
  - {command: tank/boost, value: 120}
  - {expect: {plant.tank_running: true}, within: 5m}
  - {after: 1m, fault: grid_outage, lasts: 4m}
  - {after: 10s, expect: {plant.battery_free: true, plant.car_offered_a: 0, grid.devices.0.fault: {contains: grid is out}}}
  - {expect: {plant.car_a: {min: 6}}, within: 10m}
  - {expect: {plant.tank_running: true}, within: 20m}
