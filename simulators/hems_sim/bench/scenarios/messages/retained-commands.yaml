about: A retained command does not repeat at a start, but the operator's cap does
timeline:
  - {fault: stopped, lasts: 20s}
  - {fault: retained, value: {car/mode: now, grid/limit_w: 4200}, lasts: 0s}
  - {after: 40s, expect: {car.settings.mode: smart, grid.settings.limit_w: 4200}}
