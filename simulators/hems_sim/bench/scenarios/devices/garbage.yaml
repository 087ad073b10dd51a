about: Noise is no reading
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: garbage, device: meter, lasts: 2m}
  - {after: 6m, fault: garbage, device: inverter, lasts: 2m}
  - {after: 6m, fault: garbage, device: wallbox, lasts: 2m}
  - {after: 6m, fault: garbage, device: tank-sensor, lasts: 2m}
  - {after: 1m, expect: {tank.readings.top_c: null, site.peak_w: {max: 17000}}}
