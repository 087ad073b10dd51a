summary: Fronius GEN24 hybrid inverter and its meter
failsafe: Back to its own control after `revert_s`, 120 s. hems sets that timer before any command
tested: A simulated inverter in integer mode, which pysunspec2 reads too
caveats:
  - Turn on Modbus TCP and "allow control", and for grid charging allow that in its web page too.
  - Turn off its battery schedules and the Energy Cost Assistant.
  - Any Modbus request restarts the timer, so a second program that polls it keeps the last command alive.
modbus: {}
roles:
  - {kinds: [grid], sunspec: true, unit: 200}
  - {kinds: [pv, battery], sunspec: true}
