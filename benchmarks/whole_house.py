"""Eleven months of the whole house, against its bars. Exits 1 if one is missed."""

import sys

from running import EXAMPLES, hems, reference_cases

OPTIONS = "--from 2024-02-01 --to 2025-01-01 --weather measured --strategy rule,plan,perfect"


def main() -> None:
    cases = reference_cases()
    files = EXAMPLES / "whole-house.yaml", cases / "denmark.csv", "--car-sessions", cases / "car-sessions.csv"
    results = hems("backtest", *files, *OPTIONS.split())["strategies"]
    for name, one in results.items():
        missed = ", ".join(f"{kind} {amount:.1f}" for kind, amount in one["comfort_missed"].items())
        print(
            f"{name}: bill {one['cost']:.2f}, room {one['mean_indoor_c']:.2f} °C, {missed}, "
            f"starts {one['most_starts_a_day']}, fallbacks {one['fallbacks']}"
        )
    plan, rule = results["plan"], results["rule"]
    bars = {
        "the bill": plan["cost"] <= 0.85 * rule["cost"],
        "the room's mean": abs(plan["mean_indoor_c"] - rule["mean_indoor_c"]) <= 0.2,
        "the starts": plan["most_starts_a_day"] <= 12,
        "a departure": plan["comfort_missed"]["departures"] == 0,
        **{kind: amount <= rule["comfort_missed"][kind] for kind, amount in plan["comfort_missed"].items()},
    }
    if not all(bars.values()):
        sys.exit(f"Missed: {', '.join(name for name, met in bars.items() if not met)}.")


if __name__ == "__main__":
    main()
