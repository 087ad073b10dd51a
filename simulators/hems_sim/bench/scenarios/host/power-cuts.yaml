about: Host and house lose power again and again, and no command is lost
house: {planning: {enabled: false}}
timeline:
  - {command: tank/boost, value: 120}
  - {expect: {plant.tank_running: true}, within: 5m}
  - {after: 7s, command: car/target_pct, value: 71}
  - {expect: {result.ok: true}, within: 5s}
  - {fault: dead_host, lasts: 32s}
  - {fault: grid_outage, lasts: 2s}
  - {after: 42s, expect: {car.settings.target_pct: 71}}
  - {after: 31s, command: car/target_pct, value: 72}
  - {expect: {result.ok: true}, within: 5s}
  - {fault: dead_host, lasts: 75s}
  - {fault: grid_outage, lasts: 45s}
  - {after: 85s, expect: {car.settings.target_pct: 72}}
  - {after: 58s, command: car/target_pct, value: 73}
  - {expect: {result.ok: true}, within: 5s}
  - {fault: dead_host, lasts: 430s}
  - {fault: grid_outage, lasts: 400s}
  - {after: 440s, expect: {car.settings.target_pct: 73}}
  - {expect: {plant.tank_running: true}, within: 20m}
