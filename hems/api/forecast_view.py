"""A forecast as MQTT, HTTP and the command line show it."""

from typing import Any

import numpy as np

from hems.forecast.forecaster import Forecast
from hems.model.series import utc


def forecast_document(forecast: Forecast) -> dict[str, Any]:
    """`low` and `high` are the quantiles at 10 and 90 %."""
    document: dict[str, Any] = {"start": utc(forecast.start_s).isoformat(), "step_s": forecast.step_s}
    for name, outlook in (("load", forecast.load), ("pv", forecast.pv)):
        columns = {"": outlook.mean, "_low": outlook.quantile(0.1), "_high": outlook.quantile(0.9)}
        document |= {f"{name}{part}_w": np.round(values).tolist() for part, values in columns.items()}
    return document
