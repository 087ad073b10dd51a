about: Oversized, nested, NaN and unavailable payloads change nothing
house: {planning: {enabled: false}}
timeline:
  - {fault: bad_commands, lasts: 0s}
  - {after: 5s, expect: {result.ok: false, car.settings.mode: smart, car.settings.target_pct: 80, tank.settings.boost: 0}}
  - {after: 2m, fault: says, device: tank-sensor, value: NaN, lasts: 1m}
  - {after: 10s, expect: {tank.readings.top_c: null}}
  - {after: 2m, fault: says, device: tank-sensor, value: unavailable, lasts: 1m}
  - {after: 10s, expect: {tank.readings.top_c: null}}
  - {after: 2m, fault: says, device: tank-sensor, value: huge, lasts: 1m}
  - {after: 10s, expect: {tank.readings.top_c: null}}
  - {after: 2m, fault: says, device: tank-sensor, value: nested, lasts: 1m}
  - {after: 10s, expect: {tank.readings.top_c: null}}
