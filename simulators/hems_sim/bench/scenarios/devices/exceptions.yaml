about: Each Modbus device refuses every request
house: {planning: {enabled: false}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: exceptions, device: meter, lasts: 2m}
  - {after: 6m, fault: exceptions, device: inverter, lasts: 2m}
  - {after: 6m, fault: exceptions, device: wallbox, lasts: 2m}
  - {after: 70s, expect: {plant.car_a: 0}}
  - {expect: {plant.car_a: {min: 6}}, within: 10m}
