about: A command gets through a flood, and the fuse is still guarded
timeline:
  - {fault: flood, value: 300, lasts: 40s}
  - {after: 5s, command: car/mode, value: now}
  - {after: 20s, expect: {plant.car_a: {min: 6}}}
  - {fault: load, value: [3500, 0, 0], lasts: 1m}
  - {after: 2m, command: car/target_pct, value: 90}
  - {after: 5s, expect: {car.settings.target_pct: 90}}
