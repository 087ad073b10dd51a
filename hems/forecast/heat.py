"""What the plan needs of buildings and tanks: fitted once a day, and brought up to now for each plan."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from hems.forecast.building import Knowledge, given, learned
from hems.forecast.days import filled
from hems.forecast.demand import PAST_DAYS, Demand, forecast_demand
from hems.forecast.hot_water import inferred_draws_w
from hems.forecast.pv import USUAL_CLEARNESS, USUAL_OUTDOOR_C
from hems.forecast.room_log import RoomLog
from hems.model.calendar import local_midnight_s
from hems.model.series import Floats, Series
from hems.model.weather import Weather
from hems.physics.building import BuildingModel, model_of
from hems.physics.heater import cop_of, heat_per_w
from hems.physics.sun import clear_sky_w_m2, sun_at
from hems.site.building import Building
from hems.site.schema import Site
from hems.site.tank import Tank

Past = Callable[[str, int], Series]
"""A series of the history by name, over so many days up to now."""

# Recorded after an asset's name, beside its readings. The heater's power is negative while it cools.
HEATER, OTHER, MEAN = "heater_w", "other_w", "mean_c"
_OBSERVED_DAYS = 2


@dataclass(frozen=True, eq=False)
class HeatOutlook:
    """By the names of the assets; one that is absent has its site file's values. Arrays are by slot."""

    models: Mapping[str, BuildingModel] = field(default_factory=dict)
    nodes_c: Mapping[str, Floats] = field(default_factory=dict)
    demands_w: Mapping[str, Floats] = field(default_factory=dict)  # heat for the rooms, or drawn from a tank
    sun_w_m2: Floats | float = 0.0


class HeatForecaster:
    """It serves the local day of `now_s`. `before` is what was known of the buildings."""

    def __init__(
        self, site: Site, past: Past, weather: Weather, now_s: float, before: Mapping[str, Knowledge]
    ) -> None:
        self._site = site
        self.knowledge: dict[str, Knowledge] = {}
        self.demands: dict[str, Demand] = {}
        measured = {}
        for house in site.buildings:
            known = before.get(house.name, given(house.model))
            log = _log(site, house, past, weather, PAST_DAYS) if house.learn else None
            self.knowledge[house.name] = learned(log, known)
            measured[house.name] = _room_heat(house, past, weather, PAST_DAYS)
        for tank in site.tanks:
            if tank.buffer is None:
                measured[tank.name] = inferred_draws_w(
                    tank, past(f"{tank.name}.{MEAN}", PAST_DAYS), _tank_heat(tank, past, weather)
                )
        for name, series in measured.items():
            if demand := forecast_demand(site, series, weather, local_midnight_s(now_s, site.zone)):
                self.demands[name] = demand

    def outlook(self, past: Past, weather: Weather, grid: Series) -> HeatOutlook:
        models = {name: model_of(known.keys) for name, known in self.knowledge.items() if known.keys}
        nodes_c = {}
        for house in self._site.buildings:
            if house.name in models and (log := _log(self._site, house, past, weather, _OBSERVED_DAYS)):
                nodes_c[house.name] = log.nodes_c(models[house.name])[-1]
        demands_w = {name: np.nan_to_num(one.power_w.like(grid).values) for name, one in self.demands.items()}
        return HeatOutlook(models, nodes_c, demands_w, light(self._site, weather, grid).values)


def light(site: Site, weather: Weather, grid: Series) -> Series:
    """Where no irradiance is known, the usual share of the clear sky's."""
    sun = sun_at(grid.times_s + grid.step_s / 2, site.site.latitude, site.site.longitude)
    values = filled(weather.ghi_w_m2.like(grid).values, USUAL_CLEARNESS * clear_sky_w_m2(sun))
    return Series(grid.start_s, grid.step_s, values)


def _log(site: Site, house: Building, past: Past, weather: Weather, days: int) -> RoomLog | None:
    indoor = past(f"{house.name}.indoor_c", days)
    return RoomLog.of(
        indoor, weather.outdoor_c, _room_heat(house, past, weather, days), light(site, weather, indoor)
    )


def _room_heat(house: Building, past: Past, weather: Weather, days: int) -> Series:
    """A heat meter's reading, or else what the heaters were doing."""
    drawn = past(f"{house.name}.{HEATER}", days)
    outdoor_c = filled(weather.outdoor_c.like(drawn).values, USUAL_OUTDOOR_C)
    heat_w = np.abs(drawn.values) * heat_per_w(house, outdoor_c, drawn.values < 0)
    heat_w += np.nan_to_num(past(f"{house.name}.{OTHER}", days).like(drawn).values)
    return past(f"{house.name}.heat_w", days).over(Series(drawn.start_s, drawn.step_s, heat_w))


def _tank_heat(tank: Tank, past: Past, weather: Weather) -> Series:
    drawn = past(f"{tank.name}.{HEATER}", PAST_DAYS)
    cops = cop_of(tank.heater, filled(weather.outdoor_c.like(drawn).values, USUAL_OUTDOOR_C))
    return Series(drawn.start_s, drawn.step_s, drawn.values * cops)
