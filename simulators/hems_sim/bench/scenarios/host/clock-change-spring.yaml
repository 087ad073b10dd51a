about: The car is ready at 07:00 after the change of the clocks in spring
start: "2025-03-29T22:00+01:00"
quiet_step: 1m
plan_every: 2h
timeline:
  - {at: 8h, expect: {plant.car_pct: {min: 79}, site.plan.absent: null}}
