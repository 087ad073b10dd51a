about: A year with a fault on most days
start: "2025-01-01T00:00+01:00"
lasts: 365d
faults_a_day: 0.8
quiet_step: 5m
plan_every: 6h
house: {mqtt: {home_assistant: false}}
