about: With the host dead and no hook, each device falls back by itself
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: battery/reserve_pct, value: 90}
  - {expect: {plant.battery_free: false}, within: 2m}
  - {command: tank/mode, value: "off"}
  - {expect: {plant.tank_blocked: true}, within: 2m}
  - {fault: dead_host, lasts: 7m}
  - {after: 6m, expect: {plant.car_a: 0, plant.tank_blocked: false, plant.battery_free: true}}
  - {expect: {plant.car_a: {min: 6}, plant.tank_blocked: true, plant.battery_free: false}, within: 5m}
