# yaml-language-server: $schema=../site.schema.json
# Sinha's central boiler: on or off, 40 to 100 % between 40 and 80 °C, and never from 17:00 to 20:00.
site: {id: boiler, timezone: Europe/Copenhagen, latitude: 55.3, longitude: 10.4, country: DK}
grid: {phases: 3, fuse_a: 900}
tariff: {buy: {spot: true}}
tanks:
  - name: tank
    volume_l: 40000
    inlet_c: 40
    min_c: 56
    max_c: 80
    boost_c: 80
    daily_kwh: 5570
    even_draws: true
    heater: {kind: boiler, power_w: 400000, blocked: [{from: "17:00", to: "20:00"}]}
