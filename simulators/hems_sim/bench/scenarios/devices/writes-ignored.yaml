about: A write with no effect is noticed, and sent again
house: {planning: {enabled: false}}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: load, value: [1000, 500, 500], lasts: 8m}
  - {after: 1m, fault: deaf, device: inverter, lasts: 4m}
  - {command: battery/reserve_pct, value: 90}
  - {expect: {battery.devices.0.fault: {contains: "no effect"}}, within: 200s}
  - {after: 3m, expect: {plant.battery_w: {min: -50}}}
  - {fault: deaf, device: wallbox, lasts: 4m}
  - {expect: {car.devices.0.fault: {contains: "no effect"}}, within: 220s}
  - {expect: {plant.car_a: {min: 6}}, within: 10m}
