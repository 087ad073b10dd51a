about: Answers come late, and then too late
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: slow, device: inverter, value: 2, lasts: 3m}
  - {after: 30s, fault: load, value: [3000, 0, 0], lasts: 1m}
  - {after: 5m, fault: slow, device: meter, value: 1, lasts: 1m}
  - {after: 50s, expect: {plant.car_a: {min: 6}}}
  - {after: 1m, fault: slow, device: meter, value: 10, lasts: 1m}
  - {after: 16s, expect: {plant.car_a: 0}}
  - {expect: {plant.car_a: {min: 6}}, within: 10m}
