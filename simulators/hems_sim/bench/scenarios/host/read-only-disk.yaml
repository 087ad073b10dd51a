about: Control goes on, a command is refused, and the operator's cap still binds
house: {planning: {enabled: false}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: read_only_disk, lasts: 4m}
  - {command: car/mode, value: "off"}
  - {after: 5s, expect: {result.error: {contains: cannot be stored}, plant.car_a: {min: 6}}}
  - {command: grid/limit_w, value: 4200}
  - {after: 15s, expect: {plant.car_a: {max: 6.1}}}
  - {after: 5m, fault: dead_host, lasts: 5s}
  - {after: 20s, expect: {grid.settings.limit_w: 4200}}
