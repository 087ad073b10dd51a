summary: Panasonic Aquarea heat pump with HeishaMon
failsafe: "It has no watchdog, so only what is safe for ever is written: a tank at 40 to 60 °C, and the heating curve 2 K above yours"
tested: A simulated heat pump
caveats:
  - "`topic` is its base topic, as shipped `panasonic_heat_pump`."
  - Commands probably go to the heat pump's EEPROM, hence a budget of 48 a day for each.
  - Rooms are controlled only if zone 1 follows a compensation curve. Add `sensors:` for the room's temperature.
  - Newer models tell their power only under `extra/`. Read it with the driver `mqtt`.
mqtt: {max_age_s: 660, presence: "{topic}/LWT"}
roles:
  - kinds: [tank]
    points:
      top_c: {topic: "{topic}/main/DHW_Temp", on_change: true}
      power_w: {topic: "{topic}/main/DHW_Power_Consumption", on_change: true}
    control:
      refresh_s: 3600
      step: 1
      writes_a_day: 48
      apply:
        - topic: "{topic}/commands/SetDHWTemp"
          read_at: {topic: "{topic}/main/DHW_Target_Temp", on_change: true}
          value: target_c
          bounds: [40, 60]
          when: [raised]
          restore: true
          stored: true
  - kinds: [building]
    points:
      outdoor_c: {topic: "{topic}/main/Outside_Temp", on_change: true}
      power_w:
        topic: "{topic}/main/Heat_Power_Consumption"
        on_change: true
        plus: [{topic: "{topic}/main/Cool_Power_Consumption", on_change: true, optional: true}]
    control:
      refresh_s: 3600
      writes_a_day: 48
      apply:
        - topic: "{topic}/commands/SetZ1HeatRequestTemperature"
          read_at: {topic: "{topic}/main/Z1_Heat_Request_Temp", on_change: true}
          value: 2
          onto_saved: add
          bounds: [-5, 5]   # outside these it is a water temperature, not a shift
          when: [raised]
          restore: true
          stored: true
