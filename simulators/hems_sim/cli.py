"""The simulator's subcommands."""

import logging
import math
from pathlib import Path
from typing import Annotated

import typer

from hems.cli.common import JsonOption, log_to_stderr, print_json, show, table
from hems.errors import InputError

ProfileOption = Annotated[
    Path | None,
    typer.Option(metavar="CSV", help="Measured load, PV, weather or voltage, in the series format."),
]
StartOption = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="When the house starts.", show_default="now, or the profile's first row"
    ),
]
SeedOption = Annotated[int, typer.Option(min=0, help="Chooses the generated weather and household.")]
TankOption = Annotated[str, typer.Option(help="The tank's physics: single, two-mass or layered.")]
MqttPortOption = Annotated[
    int, typer.Option(min=0, max=65535, help="The embedded broker's port; 0 takes a free one.")
]


def demo(
    profile: ProfileOption = None,
    start: StartOption = None,
    speed: Annotated[
        float, typer.Option(help="Simulated seconds in a real one, as far as the host keeps up.")
    ] = 60,
    minutes: Annotated[float | None, typer.Option(help="Stop after this much simulated time.")] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The HTTP port; 0 takes a free one.")] = 0,
    mqtt_port: MqttPortOption = 0,
    seed: SeedOption = 1,
    tank_model: TankOption = "layered",
    outage: Annotated[
        int | None,
        typer.Option(min=0, metavar="MINUTES", help="The price and weather services vanish after this long."),
    ] = None,
    history_days: Annotated[int, typer.Option(min=0, max=400, help="Simulated history to start with.")] = 21,
    as_json: JsonOption = False,
) -> None:
    """Run a simulated house, a broker and the daemon, and watch them."""
    import asyncio

    from hems_sim.demo import DemoOptions, run_demo
    from hems_sim.live import watch
    from hems_sim.story import open_story

    for option, value in (("--speed", speed), ("--minutes", minutes)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{option}: {value:g} is not a positive number. Use one like 60.")
    story = open_story(profile, start, seed, tank_model)
    log_to_stderr(logging.WARNING)
    summary = asyncio.run(
        run_demo(story, DemoOptions(speed, minutes, port or None, mqtt_port, outage, history_days), watch)
    )
    if as_json:
        print_json(summary)
        return
    energies = [
        (name[:-4].replace("_", " "), f"{value:.2f}")
        for name, value in summary.items()
        if name.endswith("_kwh")
    ]
    show(
        table(("Energy", ">kWh"), energies),
        f"{summary['minutes']:g} simulated minutes, {summary['cycles']} cycles, "
        f"{summary['plans']} plans, {summary['setpoints_written']} set-points written. "
        f"The energy balance closes within {summary['balance_error_pct']:.2f} %.",
    )


def sim(
    write_site: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write the site file for `hems run`.")
    ],
    profile: ProfileOption = None,
    start: StartOption = None,
    broker: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Use this broker instead of an embedded one.")
    ] = None,
    mqtt_port: MqttPortOption = 0,
    seed: SeedOption = 1,
    tank_model: TankOption = "layered",
    as_json: JsonOption = False,
) -> None:
    """Run the simulated house alone, in real time, on free loopback ports."""
    import asyncio

    from hems_sim.standalone import parse_broker, simulate
    from hems_sim.story import open_story

    story = open_story(profile, start, seed, tank_model)
    log_to_stderr()
    asyncio.run(simulate(story, write_site, parse_broker(broker) if broker else None, mqtt_port))
    if as_json:
        print_json({f"{name}_kwh": round(value, 4) for name, value in story.house.kwh.items()})
