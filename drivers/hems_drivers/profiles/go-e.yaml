summary: go-e Charger, API v2
failsafe: It has no watchdog, so the last current or pause stays. It is controlled only with `without_watchdog`
tested: A simulated wallbox
caveats:
  - "`topic` is like `go-eCharger/012345`; some put a slash in front. Allow writes over MQTT in its app."
  - It takes whole amperes. Limit its current in the app to what the fuse bears with no controller.
mqtt: {max_age_s: 30}
roles:
  - kinds: [charger]
    points:
      plugged: {topic: "{topic}/car", on_change: true, meanings: {1: 0, 2: 1, 3: 1, 4: 1}}
      power_w: {topic: "{topic}/nrg", path: "11"}
      current_l1_a: {topic: "{topic}/nrg", path: "4"}
      current_l2_a: {topic: "{topic}/nrg", path: "5"}
      current_l3_a: {topic: "{topic}/nrg", path: "6"}
      energy_kwh: {topic: "{topic}/eto", scale: 0.001, on_change: true}
    control:
      refresh_s: 60
      step: 1
      lasting: [charge, pause]
      apply:
        - {topic: "{topic}/frc/set", value: 1, when: [pause], restore: true, read_at: &frc {topic: "{topic}/frc", on_change: true}}
        - {topic: "{topic}/psm/set", value: 1, when: [one_phase], restore: true, read_at: &psm {topic: "{topic}/psm", on_change: true}}
        - {topic: "{topic}/psm/set", value: 2, when: [three_phases], restore: true, read_at: *psm}
        - {topic: "{topic}/amp/set", value: current_a, when: [charge], restore: true, read_at: {topic: "{topic}/amp", on_change: true}}
        - {topic: "{topic}/frc/set", value: 2, when: [charge], restore: true, read_at: *frc}
