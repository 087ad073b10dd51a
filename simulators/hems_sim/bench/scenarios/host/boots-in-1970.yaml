about: It runs on its rules until it knows the date, and a boost outlives the jump
timeline:
  - {at: 1m, fault: boots_in_1970, lasts: 5m}
  - {after: 1m, command: tank/boost, value: 60}
  - {after: 4m30s, expect: {tank.settings.boost: 56, site.plan.absent: null}, within: 1m}
  - {expect: {car.car.departure: {contains: "2025-01-15"}}}
