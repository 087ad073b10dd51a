about: Oven, sauna, car and heat pump on L2
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: tank/boost, value: 120}
  - {expect: {plant.tank_running: true}, within: 5m}
  - {after: 1m, fault: load, value: [0, 2300, 0], lasts: 20m}   # the oven
  - {after: 30s, expect: {plant.highest_a: {max: 25.2}, plant.car_a: {min: 6}, plant.tank_running: true}}
  - {fault: load, value: [0, 2700, 0], lasts: 10m}              # the sauna
  - {after: 30s, expect: {plant.highest_a: {max: 25.2}, plant.car_a: 0, plant.tank_running: false}}
  - {at: 30m, expect: {plant.car_a: {min: 6}, plant.tank_running: true}, within: 5m}
