about: A sentinel is no reading
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: sentinels, device: meter, lasts: 2m}
  - {after: 6m, fault: sentinels, device: inverter, lasts: 2m}
  - {after: 6m, fault: sentinels, device: wallbox, lasts: 2m}
  - {after: 6m, fault: sentinels, device: room-sensor, lasts: 2m}
  - {after: 1m, expect: {house.readings.indoor_c: null, house.reason.code: no_sensor}}
