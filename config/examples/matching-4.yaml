# yaml-language-server: $schema=../site.schema.json
# The house of Energies 11, 2409 (2018), moved to Funen. Case IV: a battery, and rooms and hot water follow the sun.
site: {id: matching-4, timezone: Europe/Copenhagen, latitude: 55.3, longitude: 10.4, country: DK}
grid: {phases: 3, fuse_a: 35}
planning: {objective: exchange}
pv:
  - {name: roof, peak_w: 5000}
batteries:
  - {name: battery, capacity_kwh: 10, charge_w: 5000, discharge_w: 5000, soc_min: 0, efficiency: 0.9, grid_charge: false}
buildings:
  - name: house
    mode: auto
    comfort_c: 21
    band_k: 0.5
    hysteresis_k: 0.25
    heater: {kind: boiler, power_w: 6000, modulates_from_pct: 2}
    cooling: {comfort_c: 21, cop: 1}
    learn: false
    model:
      loss_w_per_k: 58
      capacity_kwh_per_k: 0.72
      fabric: {capacity_kwh_per_k: 6.23, coupling_w_per_k: 1032, loss_w_per_k: 66}
      ground_w_per_k: 10
      ventilation_w_per_k: 96
tanks:
  - name: tank
    mode: auto
    volume_l: 200
    min_c: 55
    max_c: 60
    boost_c: 65
    heater: {kind: boiler, power_w: 2000, modulates_from_pct: 2}
