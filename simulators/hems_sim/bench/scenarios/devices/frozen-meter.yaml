about: A meter that repeats itself is not believed
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {after: 30s, fault: frozen, device: meter, lasts: 17m}
  - {expect: {plant.car_a: 0, grid.devices.0.fault: {contains: frozen}}, within: 130s}
  - {after: 15m, expect: {plant.car_a: {min: 6}}, within: 5m}
