"""What a site's PV makes, from the best source at hand."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hems.forecast.pv import physical_pv_w
from hems.model.series import Series
from hems.site.schema import Site
from hems_sim.studies import generated

_MODELLED = "There is no pv_w, so PV is modelled from ghi_w_m2."
_GENERATED = (
    "There is no pv_w or ghi_w_m2, so PV is modelled under the generated clouds of a temperate coast. "
    "Check its yield, or add a file with either."
)


def pv_output(site: Site, columns: Mapping[str, Series], grid: Series) -> tuple[Series, list[str]]:
    """On that grid, with notes."""
    if "pv_w" in columns:
        return replace(grid, values=np.maximum(columns["pv_w"].like(grid).values, 0)), []
    light = columns["ghi_w_m2"].like(grid) if "ghi_w_m2" in columns else generated.sunshine(site, grid)
    outdoor_c = columns.get("outdoor_c", Series.empty()).like(grid).values
    power_w = physical_pv_w(site, grid.times_s, grid.step_s, light.values, outdoor_c) + 0 * light.values
    return replace(grid, values=power_w), [_MODELLED if "ghi_w_m2" in columns else _GENERATED]
