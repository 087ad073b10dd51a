about: The process stands still with its connections open
transport: sockets
house: {grid: {fuse_a: 35}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: battery/reserve_pct, value: 90}
  - {expect: {plant.battery_free: false}, within: 2m}
  - {command: tank/mode, value: "off"}
  - {expect: {plant.tank_blocked: true}, within: 2m}
  - {fault: hung, lasts: 6m}
  - {after: 5m30s, expect: {plant.car_a: 0, plant.tank_blocked: false, plant.battery_free: true}}
  - {expect: {plant.car_a: {min: 6}}, within: 10m}
