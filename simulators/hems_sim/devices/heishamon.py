"""A Panasonic Aquarea behind HeishaMon: plain, retained values, and commands that wear its memory."""

from collections import Counter

from hems.mqtt.bus import Bus, Message
from hems_sim.devices.publisher import Publisher
from hems_sim.plant.house import House

_TARGET, _SHIFT = "DHW_Target_Temp", "Z1_Heat_Request_Temp"
_COMMANDS = {"SetDHWTemp": _TARGET, "SetZ1HeatRequestTemperature": _SHIFT}
_OWNERS = {_TARGET: 45, _SHIFT: -1}


class HeishaMon:
    def __init__(self, prefix: str, house: House, bus: Bus) -> None:
        self._house, self._publisher = house, Publisher(prefix, bus, repeat_s=300)
        self.settings = dict(_OWNERS)
        self.wear: Counter[str] = Counter()
        bus.subscribe(f"{prefix}/commands/+", self._command)

    def tick(self, seconds: float) -> None:
        water, rooms = self._house.hot_water, self._house.rooms
        for pump, key in ((water.pump, _TARGET), (rooms.pump, _SHIFT)):
            pump.contacts[1] = self.settings[key] > _OWNERS[key]
        values = self.settings | {
            "DHW_Temp": round(water.tank.temperature_c(95)),
            "Outside_Temp": round(self._house.conditions.outdoor_c),
            "DHW_Power_Consumption": round(water.pump.power_w),
            "Heat_Power_Consumption": round(rooms.pump.power_w),
        }
        self._publisher.tick(seconds, {"LWT": "Online"} | {f"main/{key}": one for key, one in values.items()})

    def _command(self, message: Message) -> None:
        key = _COMMANDS[message.topic.rpartition("/")[2]]
        self.settings[key] = int(message.text)
        self.wear[key] += 1
