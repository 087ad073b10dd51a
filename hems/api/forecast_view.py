"""A forecast as MQTT, HTTP and the command line show it."""

from typing import Any

import numpy as np

from hems.api.reason_view import ReasonView
from hems.forecast.building import Knowledge
from hems.forecast.forecaster import Forecast
from hems.forecast.heat import HeatForecaster
from hems.model.series import utc
from hems.physics.building import model_of


def forecast_document(forecast: Forecast) -> dict[str, Any]:
    """`low` and `high` are the quantiles at 10 and 90 %."""
    document: dict[str, Any] = {"start": utc(forecast.start_s).isoformat(), "step_s": forecast.step_s}
    for name, outlook in (("load", forecast.load), ("pv", forecast.pv)):
        columns = {"": outlook.mean, "_low": outlook.quantile(0.1), "_high": outlook.quantile(0.9)}
        document |= {f"{name}{part}_w": np.round(values).tolist() for part, values in columns.items()}
    return document


def heat_document(heat: HeatForecaster, forecast: Forecast) -> dict[str, Any]:
    """By asset: the demand for heat on the forecast's slots, and a building's model."""
    document: dict[str, Any] = {
        name: {"model": knowledge_document(one)} for name, one in heat.knowledge.items()
    }
    for name, demand in heat.demands.items():
        document.setdefault(name, {})["demand"] = {
            "heat_w": [
                None if np.isnan(one) else round(one)
                for one in demand.power_w.like(forecast.grid).values.tolist()
            ],
            "method": demand.method,
            "rmse_w": {method: round(error_w) for method, error_w in demand.errors_w.items()},
        }
    return document


def knowledge_document(known: Knowledge) -> dict[str, Any]:
    """`keys` can be pasted under a building's `model:`."""
    model = known.keys and model_of(known.keys)
    return {
        "source": ReasonView.of(known.source).model_dump(),
        "loss_w_per_k": model and model.loss_w_per_k,
        "capacity_kwh_per_k": model and model.capacity_kwh_per_k,
        "loss_margin": known.loss_margin,
        "capacity_margin": known.capacity_margin,
        "error_k": known.error_k,
        "stays_error_k": known.stays_error_k,
        "keys": known.keys and known.keys.model_dump(exclude_defaults=True),
    }
