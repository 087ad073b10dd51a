about: Three days with a fault every two hours
lasts: 3d
faults_a_day: 12
quiet_step: 2m
plan_every: 6h
house: {mqtt: {home_assistant: false}}
