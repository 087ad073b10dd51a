about: The clock goes back an hour and then a day, and is put right
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: tank/boost, value: 60}
  - {after: 1m, fault: wrong_clock, value: -1h, lasts: 4m}
  - {after: 1m, expect: {site.plan.absent: null, plant.tank_running: true}}
  - {after: 5m, fault: wrong_clock, value: -1d, lasts: 4m}
  - {after: 5m, expect: {site.plan.absent: null, plant.car_a: {min: 6}}}
