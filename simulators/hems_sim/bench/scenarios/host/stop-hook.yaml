about: After kill -9 the stop hook releases a battery that has no way back by itself
house: {planning: {enabled: false}}
products: {inverter: victron, wallbox: heidelberg}
timeline:
  - {command: car/mode, value: now}
  - {expect: {plant.car_a: {min: 6}}, within: 2m}
  - {fault: load, value: [300, 300, 300]}
  - {command: battery/reserve_pct, value: 90}
  - {expect: {plant.battery_free: false}, within: 2m}
  - {command: tank/mode, value: "off"}
  - {expect: {plant.tank_blocked: true}, within: 2m}
  - {fault: killed, lasts: 2m}
  - {after: 5s, expect: {plant.tank_blocked: false, plant.battery_free: true}}
