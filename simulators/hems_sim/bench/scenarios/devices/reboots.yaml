about: Devices restart unnoticed and lose their settings, and get them again
house: {planning: {enabled: false}}
products: {wallbox: keba}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {command: battery/reserve_pct, value: 90}
  - {expect: {plant.battery_free: false}, within: 2m}
  - {command: tank/mode, value: "off"}
  - {expect: {plant.tank_blocked: true}, within: 2m}
  - {after: 1m, fault: reboot, device: inverter, lasts: 0s}
  - {fault: reboot, device: wallbox, lasts: 0s}
  - {fault: reboot, device: tank-relay, lasts: 5s}
  - {after: 70s, expect: {plant.battery_free: false, plant.car_a: {min: 6}, plant.tank_blocked: true}}
  - {fault: dead_host, lasts: 6m}
