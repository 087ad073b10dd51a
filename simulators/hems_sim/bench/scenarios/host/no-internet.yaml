about: Four days without prices or weather
quiet_step: 5m
plan_every: 6h
timeline:
  - {at: 1h, fault: no_internet, lasts: 4d}
  - {at: 3d6h, expect: {plant.car_pct: {min: 79}, plant.room_c: {min: 19.5}, site.plan.estimated: true}}
  - {at: 4d14h, expect: {site.feeds.0.fault: null, site.plan.estimated: false}}
