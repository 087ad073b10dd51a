about: The car is ready at 07:00 after the change of the clocks in autumn
start: "2025-10-25T22:00+02:00"
quiet_step: 1m
plan_every: 2h
timeline:
  - {at: 10h, expect: {plant.car_pct: {min: 79}, site.plan.absent: null}}
