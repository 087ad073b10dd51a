"""Runs in EMHASS's venv. Answers each line of JSON on standard input with one on standard output."""

import asyncio
import json
import logging
import sys
import tempfile
from pathlib import Path
from time import process_time
from typing import Any

import emhass
import pandas as pd
from emhass import utils
from emhass.forecast import Forecast
from emhass.optimization import Optimization

PACKAGE = Path(emhass.__file__).parent
LOG = logging.getLogger("emhass")


def times(start_s: int, step_s: int, count: int, zone: str = "UTC") -> pd.DatetimeIndex:
    first = pd.Timestamp(start_s, unit="s", tz="UTC")
    return pd.date_range(first, periods=count, freq=f"{step_s}s").tz_convert(zone)


class Worker:
    def __init__(self, directory: Path) -> None:
        self._paths = {
            "root_path": PACKAGE,
            "data_path": directory,
            "defaults_path": PACKAGE / "data/config_defaults.json",
            "associations_path": PACKAGE / "data/associations.csv",
        }

    def configure(self, config: dict[str, Any]) -> None:
        """The next plan builds a new model. Later ones reuse it, as EMHASS's server does."""
        config = json.loads(self._paths["defaults_path"].read_text()) | config
        secrets = {"time_zone": "UTC", "Latitude": 55, "Longitude": 10, "Altitude": 0}
        secrets |= {"hass_url": "", "long_lived_token": ""}
        params = asyncio.run(utils.build_params(self._paths, secrets, config, LOG))
        self._settings, self._model = utils.get_yaml_parse(params, LOG), None

    def plan(self, start_s: int, step_s: int, series: dict[str, list[float]], options: dict[str, Any]) -> Any:
        count = len(series["load"])
        table = pd.DataFrame(series, index=times(start_s, step_s, count))
        prices, began_s = table[["buy", "sell"]], process_time()
        if self._model is None:
            self._model = Optimization(
                *self._settings, "buy", "sell", "profit", self._paths, LOG, num_timesteps=count
            )
        result = self._model.perform_naive_mpc_optim(prices, table["pv"], table["load"], count, **options)
        answer = {"seconds": process_time() - began_s, "status": self._model.optim_status}
        return answer | {name: result[name].tolist() for name in result if name.startswith(("P_", "SOC"))}

    def naive(self, past: list[float], now_s: int, step_s: int, count: int, zone: str) -> list[float]:
        history = pd.Series(past, index=times(now_s - len(past) * step_s, step_s, len(past), zone))
        return Forecast.get_naive_load_forecast(history, times(now_s, step_s, count, zone)).tolist()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        worker = Worker(Path(directory))
        for line in sys.stdin:
            method, arguments = json.loads(line)
            print(json.dumps(getattr(worker, method)(*arguments)), flush=True)
