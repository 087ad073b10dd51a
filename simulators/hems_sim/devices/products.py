"""The simulated counterpart of each Modbus product, by its driver's name."""

from collections.abc import Callable, Mapping, Sequence

from hems_sim.devices.alfen import Alfen
from hems_sim.devices.deye import DeyeSinglePhase, DeyeThreePhase
from hems_sim.devices.heat_pumps import NibeS, StiebelIsg
from hems_sim.devices.heidelberg import Heidelberg
from hems_sim.devices.huawei import Huawei
from hems_sim.devices.keba import Keba
from hems_sim.devices.registers import RegisterDevice
from hems_sim.devices.sdm630 import Sdm72, Sdm120, Sdm630
from hems_sim.devices.sma import Sma
from hems_sim.devices.solaredge import SolarEdge
from hems_sim.devices.sungrow import Sungrow
from hems_sim.devices.sunspec import SunSpecInverter, SunSpecMeter
from hems_sim.devices.victron import VictronSystem
from hems_sim.plant.house import House

Units = Callable[[House], Sequence[RegisterDevice]]


def _one(device: Callable[[House], RegisterDevice]) -> Units:
    return lambda house: [device(house)]


def _victron(house: House) -> list[RegisterDevice]:
    system = VictronSystem(house)
    return [system, system.inverter]


def _sunspec(house: House) -> list[RegisterDevice]:
    return [SunSpecInverter(house), SunSpecMeter(house)]


# By the place that they take in the house. The first of each is the demo's.
PRODUCTS: Mapping[str, Mapping[str, Units]] = {
    "meter": {"sdm630": _one(Sdm630), "sdm72": _one(Sdm72), "sdm120": _one(Sdm120)},
    "inverter": {
        "sunspec": _sunspec,
        "fronius-gen24": _sunspec,
        "solaredge": _one(SolarEdge),
        "victron": _victron,
        "sma": _one(Sma),
        "huawei": _one(Huawei),
        "sungrow": _one(Sungrow),
        "deye": _one(DeyeThreePhase),
        "deye-hv": _one(lambda house: DeyeThreePhase(house, high_voltage=True)),
        "deye-1p": _one(DeyeSinglePhase),
    },
    "wallbox": {"alfen": _one(Alfen), "keba": _one(Keba), "heidelberg": _one(Heidelberg)},
    "heat pump": {"stiebel-isg": _one(StiebelIsg), "nibe-s": _one(NibeS)},
}
