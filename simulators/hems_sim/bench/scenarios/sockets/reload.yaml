about: SIGHUP with a bad site file keeps the old one, and with a good one the car charges on
transport: sockets
house: {grid: {fuse_a: 35}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: bad_site_file}
  - {expect: {site.faults.site file: {contains: fuse_a}, plant.car_a: {min: 6}}, within: 1m}
  - {mend: true}
  - {expect: {site.faults.site file: (absent), plant.car_a: {min: 6}}, within: 1m}
