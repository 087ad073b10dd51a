about: When no cycle finishes the devices are let go, and that is told
house: {planning: {enabled: false}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: battery/reserve_pct, value: 90}
  - {expect: {plant.battery_free: false}, within: 2m}
  - {command: tank/mode, value: "off"}
  - {expect: {plant.tank_blocked: true}, within: 2m}
  - {fault: failing_cycle, lasts: 6m}
  - {after: 45s, expect: {plant.car_a: 0, plant.tank_blocked: false, plant.battery_free: true, site.cycling: false}}
  - {expect: {plant.car_a: {min: 6}}, within: 10m}
