about: An oven's thermostat does not switch the car with it
house: {planning: {enabled: false}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
  - {after: 100s, fault: load, value: [4800, 0, 0], lasts: 40s}
