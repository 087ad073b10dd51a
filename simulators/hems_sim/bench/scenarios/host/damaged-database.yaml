about: A damaged file is set aside, at a start and while running, and commands outlive it
house: {planning: {enabled: false}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: dead_host, lasts: 10s}
  - {fault: damaged_database, value: start, lasts: 0s}
  - {after: 30s, expect: {site.faults.database: {contains: damaged-1}, car.settings.mode: now, plant.car_a: {min: 6}}}
  - {after: 2m, fault: damaged_database, value: middle, lasts: 0s}
  - {expect: {site.faults.database: {contains: damaged-2}, plant.car_a: {min: 6}}, within: 3m}
  - {command: car/target_pct, value: 70}
  - {after: 3s, expect: {result.ok: true}}
