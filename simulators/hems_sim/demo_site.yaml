# The simulated house. Its ports are valid while the simulator that wrote this file runs.
site: {id: demo, timezone: Europe/Copenhagen, latitude: 55.3, longitude: 10.4, country: DK, simulated: true}

mqtt: {host: "$broker_host", port: $broker_port}
http: {port: $http_port}

tariff:
  currency: EUR
  buy: {spot: true, per_kwh: 0.15, vat_pct: 25}
  sell: {spot: true, per_kwh: -0.005}
feeds:
  prices: [{source: energy_charts, area: DK1, base_url: "http://127.0.0.1:$web_port"}]
  weather: [{source: open_meteo, base_url: "http://127.0.0.1:$web_port"}]
grid:
  phases: 3
  fuse_a: 25
  voltage_support: true
  meter: {driver: sdm630, host: 127.0.0.1, port: $meter_port}

pv:
  - name: roof
    peak_w: 8000
    tilt: 35
    azimuth: 180
    curtailable: true
    device: {driver: sunspec, host: 127.0.0.1, port: $inverter_port}

batteries:
  - name: battery
    capacity_kwh: 10
    charge_w: 5000
    discharge_w: 5000
    soc_min: 10
    soc_max: 95
    device: {driver: sunspec, host: 127.0.0.1, port: $inverter_port}

tanks:
  - name: tank
    volume_l: 300
    heater: {kind: heat_pump, power_w: 1200, phases: 1, phase: 2}
    device:
      driver: sg-ready
      contact1: {kind: shelly, topic: sim/shelly-tank, channel: 0}
      contact2: {kind: shelly, topic: sim/shelly-tank, channel: 1}
    sensors:
      - driver: mqtt
        points:
          top_c: {topic: sim/tank, path: temperatures.top, max_age_s: 120}
          upper_c: {topic: sim/tank, path: temperatures.upper, max_age_s: 120}
          middle_c: {topic: sim/tank, path: temperatures.middle, max_age_s: 120}
          lower_c: {topic: sim/tank, path: temperatures.lower, max_age_s: 120}
          bottom_c: {topic: sim/tank, path: temperatures.bottom, max_age_s: 120}
          power_w: {topic: sim/tank, path: power}

buildings:
  - name: house
    comfort_c: 21
    heater: {kind: heat_pump, power_w: 1500, phases: 3}
    model: {loss_w_per_k: 130, capacity_kwh_per_k: 5, window_m2: 4}   # a rough start; it learns the rest
    device:
      driver: sg-ready
      contact1: {kind: shelly, topic: sim/shelly-house, channel: 0}
      contact2: {kind: shelly, topic: sim/shelly-house, channel: 1}
    sensors:
      - driver: mqtt
        points:
          indoor_c: {topic: sim/house, path: indoor, max_age_s: 120}
          outdoor_c: {topic: sim/house, path: outdoor}
          power_w: {topic: sim/house, path: power_kw, unit: kW}

chargers:
  - name: car
    mode: smart
    target_pct: 80
    departure: "07:00"
    phases: 3
    max_a: 16
    vehicle: {capacity_kwh: 60}
    device: {driver: alfen, host: 127.0.0.1, port: $wallbox_port}
    sensors:
      - driver: mqtt
        points: {soc_pct: sim/car/soc}
