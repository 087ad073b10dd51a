about: Modbus devices are controlled without a broker, and relays fall back
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: tank/mode, value: "off"}
  - {expect: {plant.tank_blocked: true}, within: 2m}
  - {fault: broker_down, lasts: 6m}
  - {after: 5m30s, expect: {plant.car_a: {min: 6}, plant.tank_blocked: false}}
  - {expect: {plant.tank_blocked: true}, within: 2m}
