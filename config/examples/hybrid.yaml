# yaml-language-server: $schema=../site.schema.json
# D'Ettorre's plant: a heat pump, a gas boiler and a buffer. The building and the tariff are stand-ins.
site: {id: hybrid, timezone: Europe/Berlin, latitude: 49.1, longitude: 9.5, country: DE}
grid: {phases: 3, fuse_a: 35}
tariff: {buy: {spot: true, per_kwh: 0.18}}
buildings:
  - name: house
    comfort_c: 17
    schedule: [{from: "08:00", to: "21:00", comfort_c: 20.5}]
    band_k: 0.5
    heater: {kind: heat_pump, power_w: 5000, modulates_from_pct: 20, supply_c: 35}
    gas: {power_w: 12000, efficiency: 0.96, price_per_kwh: 0.07}
    model:
      loss_w_per_k: 250
      capacity_kwh_per_k: 6
      fabric: {capacity_kwh_per_k: 25, coupling_w_per_k: 2500, loss_w_per_k: 200}
      window_m2: 8
      free_heat_w: 600
tanks:
  - name: buffer
    volume_l: 1000
    boost_c: 45
    heater: {kind: heat_pump, power_w: 5000, modulates_from_pct: 20, supply_c: 48, shared_with: house}
    buffer: {heats: house, power_w: 15000}
