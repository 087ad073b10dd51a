about: Every message comes three times
timeline:
  - {fault: duplicates, lasts: 3m}
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: tank/mode, value: "off"}
  - {expect: {plant.tank_blocked: true}, within: 2m}
  - {command: house/boost, value: 30}
  - {after: 5s, expect: {house.settings.boost: 30, result.ok: true}}
