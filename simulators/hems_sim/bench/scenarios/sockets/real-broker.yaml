about: A real broker restarts, and carries a flood and bad payloads
transport: sockets
house: {grid: {fuse_a: 35}}
timeline:
  - {fault: broker_down, lasts: 3s}
  - {expect: {site.cycles: {min: 6}, tank.devices.0.fault: null}, within: 2m}
  - {fault: flood, value: 1000, lasts: 5s}
  - {fault: bad_commands, lasts: 0s}
  - {after: 8s, command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}, tank.settings.boost: 0}, within: 2m}
