about: The kernel refuses every write, and later takes them again
transport: sockets
house: {grid: {fuse_a: 35}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: full_disk}
  - {command: car/mode, value: "off"}
  - {expect: {result.error: {contains: cannot be stored}, plant.car_a: {min: 6}}, within: 1m}
  - {expect: {site.faults.storage: {contains: disk}}, within: 3m}
  - {mend: true}
  - {command: car/mode, value: "off"}
  - {expect: {plant.car_a: 0}, within: 1m}
