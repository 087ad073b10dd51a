"""Bills and forecast skill on the reference homes, against their bars. Exits 1 if one is missed.

Arguments choose cases by name.
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from running import hems, reference_cases


class Home(NamedTuple):
    site: str
    data: str
    weather: str
    start: str
    end: str
    bar: float


HOMES = (
    Home("solarhome", "solarhome", "none", "2011-11-29", "2011-12-29", 15.60),
    Home("denmark", "denmark", "measured", "2024-02-01", "2025-01-01", 358),
    Home("denmark", "denmark", "none", "2024-02-01", "2025-01-01", 390),
    Home("peak", "peak", "measured", "2024-02-01", "2024-12-01", 1473),
    Home("california", "california-01", "none", "2016-09-01", "2017-07-01", 1024),
    Home("california", "california-02", "none", "2016-09-01", "2017-07-01", 1060),
    Home("california", "california-08", "none", "2016-09-01", "2017-07-01", 698),
)
SKILL_BARS = {"california": 0.23, "peak": 0.27}


def measure(home: Home, cases: Path) -> tuple[dict[str, float], Any]:
    given = (cases / f"{home.site}.yaml", cases / f"{home.data}.csv", "--weather", home.weather)
    strategies = hems("backtest", *given, "--from", home.start, "--to", home.end)["strategies"]
    return {name: one["cost"] for name, one in strategies.items()}, hems("forecast", *given, "--score")


def main() -> None:
    cases = reference_cases()
    homes = [home for home in HOMES if home.site in sys.argv[1:] or not sys.argv[1:]]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = dict(zip(homes, pool.map(lambda home: measure(home, cases), homes), strict=True))
    missed = []
    for home, (costs, scores) in results.items():
        bills = ", ".join(f"{name} {cost:.2f}" for name, cost in costs.items())
        skills = ", ".join(
            f"{name} {scores[name]['skill'] or 0:.3f}" for name in ("load", "similar_day", "pv")
        )
        print(f"{home.data}, weather {home.weather}: {bills}; bar {home.bar}. Skill: {skills}")
        if costs["plan"] > (costs["rule"] if home.site == "california" else home.bar):
            missed.append(f"the bill of {home.data}")
    for site, bar in SKILL_BARS.items():
        group = [home for home in homes if home.site == site]
        if group and mean(results[home][1]["load"]["skill"] for home in group) < bar:
            missed.append(f"the skill on {site}")
        if sum(results[home][0]["plan"] - home.bar for home in group) > 0:
            missed.append(f"the sum of the bills on {site}")
    if missed:
        sys.exit(f"Missed: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
