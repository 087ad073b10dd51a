about: Over TCP a meter goes, and an inverter answers too late
transport: sockets
house: {grid: {fuse_a: 35}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: gone, device: meter}
  - {expect: {plant.car_a: 0, grid.devices.0.fault: {contains: "127.0.0.1"}}, within: 1m}
  - {mend: true}
  - {fault: slow, device: inverter, value: 5}
  - {expect: {battery.devices.0.fault: {contains: did not answer}, plant.car_a: {min: 6}}, within: 2m}
  - {mend: true}
  - {expect: {battery.readings.soc_pct: {min: 55, max: 61}, battery.devices.0.fault: null}, within: 2m}
