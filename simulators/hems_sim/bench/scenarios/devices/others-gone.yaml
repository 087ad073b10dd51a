about: Each other device goes, and comes back
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: gone, device: wallbox, lasts: 3m}
  - {after: 6m, fault: gone, device: inverter, lasts: 3m}
  - {after: 6m, fault: gone, device: tank-relay, lasts: 3m}
  - {after: 6m, fault: gone, device: room-sensor, lasts: 3m}
  - {after: 6m, fault: gone, device: car-sensor, lasts: 3m}
  - {after: 4m, expect: {plant.car_a: {min: 6}}}
