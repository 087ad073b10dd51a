about: Without the meter the car stops and the battery runs by itself
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: battery/reserve_pct, value: 90}
  - {expect: {plant.battery_free: false}, within: 2m}
  - {fault: gone, device: meter, lasts: 2m}
  - {after: 16s, expect: {plant.car_a: 0, plant.battery_free: true, grid.readings.power_w: null}}
  - {expect: {plant.car_a: {min: 6}}, within: 10m}
  - {expect: {plant.battery_free: false}, within: 10s}
