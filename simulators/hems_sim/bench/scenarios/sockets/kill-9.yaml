about: kill -9 just after a command, without and with the stop hook
transport: sockets
house: {grid: {fuse_a: 35}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: battery/reserve_pct, value: 90}
  - {expect: {plant.battery_free: false}, within: 2m}
  - {command: tank/mode, value: "off"}
  - {expect: {plant.tank_blocked: true}, within: 2m}
  - {command: car/target_pct, value: 77}
  - {expect: {result.ok: true}, within: 1m}
  - {fault: dead_host, lasts: 6m}
  - {after: 5m30s, expect: {plant.car_a: 0, plant.tank_blocked: false, plant.battery_free: true}}
  - {expect: {car.settings.target_pct: 77, plant.tank_blocked: true, plant.battery_free: false}, within: 3m}
  - {fault: killed, lasts: 20s}
  - {after: 3s, expect: {plant.tank_blocked: false, plant.battery_free: true}}
