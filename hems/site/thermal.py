"""A building's thermal model, as the site file gives it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from hems.site.base import KeyProblem, NotNegative, Section

Matrix = Annotated[tuple[tuple[Annotated[float, Field(ge=-1e4, le=1e4)], ...], ...], Field(max_length=12)]
Capacity = Annotated[float, Field(ge=0.01, le=1e4)]
Conductance = Annotated[float, Field(ge=1, le=1e6)]
INPUTS = ("heat_w", "outdoor_c", "ground_c", "sun_w_m2", "one")


class Fabric(Section):
    capacity_kwh_per_k: Capacity
    """Of walls and floors."""
    coupling_w_per_k: Conductance
    """To the room air."""
    loss_w_per_k: NotNegative = 0
    """To the outdoor air."""


class Thermal(Section):
    """One node, two with `fabric`, or any linear model as `a` and `b`."""

    loss_w_per_k: Conductance | None = None
    """From the room to the outdoor air."""
    capacity_kwh_per_k: Capacity | None = None
    """Of the room."""
    fabric: Fabric | None = None
    ground_w_per_k: NotNegative = 0
    """From the room to ground at 10 °C."""
    ventilation_w_per_k: NotNegative = 0
    """From the room to air that is supplied at `supply_air_c`."""
    supply_air_c: Annotated[float, Field(ge=0, le=35)] = 18
    """The temperature of that air."""
    window_m2: NotNegative = 0
    """Sun taken in, as an area under the horizontal irradiance."""
    free_heat_w: Annotated[float, Field(ge=-1e6, le=1e6)] = 0
    """From people and appliances."""
    a: Matrix = ()
    """dT/dt = a T + b u, in kelvin per hour. The first node is the room."""
    b: Matrix = ()
    """A row for each node; u is heat in kW, outdoor °C, ground °C, irradiance in kW/m², and 1."""

    @model_validator(mode="after")
    def _is_one_model(self) -> Self:
        if not (self.a or self.b):
            for key in ("loss_w_per_k", "capacity_kwh_per_k"):
                if getattr(self, key) is None:
                    raise KeyProblem(key, "is missing. Add it, or give `a` and `b`.")
            return self
        for key in sorted(self.model_fields_set - {"a", "b"}):
            raise KeyProblem(key, "does not go with `a` and `b`. Remove it.")
        nodes = max(len(self.a), 1)
        for key, width in (("a", nodes), ("b", len(INPUTS))):
            if [len(row) for row in getattr(self, key)] != [width] * nodes:
                raise KeyProblem(key, f"has the wrong shape. Give {nodes} rows of {width} numbers.")
        parts = (np.array(self.a)[first:, first:] for first in range(min(nodes, 2)))
        if any(np.linalg.eigvals(part).real.max() > -1e-6 for part in parts):
            raise KeyProblem("a", "is not stable: the building would never cool down. Check its signs.")
        if (np.linalg.solve(self.a, np.negative(self.b))[0, :2] <= 0).any():
            raise KeyProblem("b", "does not let heat and outdoor air warm the room. Check its signs.")
        return self
