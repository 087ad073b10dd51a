"""The matching study's four cases in a Danish July, beside its summer figures for Helsinki."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from running import EXAMPLES, hems, reference_cases

# LMI and LGMI in percent: Energies 11, 2409 (2018), table 3.
PUBLISHED = {1: (33.72, 92.7), 2: (45.02, 99.5), 3: (46.73, 99.51), 4: (51.83, 100)}
OPTIONS = "--from 2024-07-01 --to 2024-08-01 --soc 25 --weather measured --strategy plan,perfect"


def measure(case: int) -> Any:
    files = EXAMPLES / f"matching-{case}.yaml", reference_cases() / "denmark.csv"
    return hems("backtest", *files, *OPTIONS.split())["strategies"]


def main() -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for (case, published), results in zip(PUBLISHED.items(), pool.map(measure, PUBLISHED), strict=True):
            own = "; ".join(f"{name} {one['lmi']:.1%}, {one['lgmi']:.1%}" for name, one in results.items())
            print(f"Case {case}, LMI and LGMI: {own}; published {published[0]}%, {published[1]}%")


if __name__ == "__main__":
    main()
