# yaml-language-server: $schema=../site.schema.json
# PV, a battery, a car, and one heat pump for rooms and hot water, on a Danish spot tariff.
site: {id: whole-house, timezone: Europe/Copenhagen, latitude: 55.3, longitude: 10.4, country: DK}
grid: {phases: 3, fuse_a: 25}
tariff:
  currency: EUR
  buy: {spot: true, per_kwh: 0.15, vat_pct: 25}
  sell: {spot: true, per_kwh: -0.005}
pv:
  - {name: roof, peak_w: 6000, tilt: 35, azimuth: 180, curtailable: true}
batteries:
  - name: battery
    capacity_kwh: 10
    charge_w: 5000
    discharge_w: 5000
    soc_min: 10
    soc_max: 95
    wear_per_kwh: 0
    grid_export: true
buildings:
  - name: house
    comfort_c: 21
    band_k: 1
    heater: {kind: heat_pump, power_w: 3000, phases: 3, modulates_from_pct: 30, supply_c: 35, starts_a_day: 12}
    model:
      loss_w_per_k: 58
      capacity_kwh_per_k: 0.72
      fabric: {capacity_kwh_per_k: 6.23, coupling_w_per_k: 1032, loss_w_per_k: 66}
      ground_w_per_k: 10
      ventilation_w_per_k: 96
tanks:
  - name: tank
    volume_l: 300
    min_c: 45
    max_c: 52
    daily_kwh: 5.58             # 160 l at 40 °C
    heater: {kind: heat_pump, power_w: 3000, phases: 3, modulates_from_pct: 30, supply_c: 55, shared_with: house}
chargers:
  - {name: car, max_a: 16, vehicle: {capacity_kwh: 75}}
