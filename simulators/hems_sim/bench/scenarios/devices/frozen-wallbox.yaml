about: A wallbox that keeps telling its full power does not hide an overload
house: {planning: {enabled: false}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {after: 30s, fault: frozen, device: wallbox, lasts: 6m}
  - {after: 10s, fault: load, value: [3700, 0, 0], lasts: 5m}
  - {after: 3m, expect: {plant.highest_a: {max: 25.5}, car.devices.0.fault: {contains: no effect}}}
