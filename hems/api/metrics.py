"""The state for Prometheus."""

import asyncio
from collections.abc import Iterator

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector, CollectorRegistry

from hems.api.view import StateView

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# The help text and the labels, by name.
_FAMILIES = {
    "up": ("Whether cycles run", ""),
    "cycles_total": ("Cycles since the start", ""),
    "tasks": ("Tasks on the event loop", ""),
    "watch_only": ("Whether nothing is written to devices", ""),
    "broker_connected": ("Whether the MQTT broker is connected", ""),
    "has_plan": ("Whether a plan is in force", ""),
    "price_per_kwh": ("The present price", "direction"),
    "fault": ("A fault of the daemon itself", "source"),
    "feed_up": ("Whether a feed works", "kind source"),
    "reading": ("A fresh reading, in the unit that its point names", "part point"),
    "energy_kwh_total": ("Energy summed from the readings", "part counter"),
    "setpoint_watts": ("The power that is asked for", "part"),
    "reason": ("Why the set-point is what it is", "part code"),
    "alarm": ("An alarm that is raised", "part code"),
    "device_up": ("Whether a device works", "part device"),
    "device_age_seconds": ("Time since its last answer", "part device"),
    "device_commands_total": ("Commands sent since the start", "part device"),
}

Sample = tuple[str, tuple[str, ...], float | None]


def exposition(view: StateView | None) -> bytes:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_State(view))
    return generate_latest(registry)


class _State(Collector):
    def __init__(self, view: StateView | None) -> None:
        self._view = view

    def collect(self) -> Iterator[Metric]:
        families = {
            name: (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(
                f"hems_{name}", text, labels=labels.split()
            )
            for name, (text, labels) in _FAMILIES.items()
        }
        samples = _samples(self._view) if self._view else [("up", (), 0.0)]
        # Two sensors of one driver have one name.
        for (name, labels), value in {(name, labels): value for name, labels, value in samples}.items():
            if value is not None:
                families[name].add_metric(labels, float(value))
        yield from families.values()


def _samples(view: StateView) -> Iterator[Sample]:
    site = view.site
    yield from (("up", (), site.cycling), ("cycles_total", (), site.cycles))
    yield from (("watch_only", (), site.watch_only), ("broker_connected", (), site.broker_connected))
    yield "tasks", (), len(asyncio.all_tasks())
    yield "has_plan", (), site.plan.absent is None
    yield "price_per_kwh", ("buy",), site.plan.buy_per_kwh
    yield "price_per_kwh", ("sell",), site.plan.sell_per_kwh
    yield from (("fault", (source,), 1) for source in site.faults)
    yield from (("feed_up", (feed.kind, feed.source), feed.fault is None) for feed in site.feeds)
    yield "reading", ("site", "load_w"), site.load_w
    yield from (("energy_kwh_total", ("site", counter), kwh) for counter, kwh in site.energy.items())
    for name, part in view.parts.items():
        yield from (("reading", (name, point), value) for point, value in part.readings.items())
        yield from (("energy_kwh_total", (name, counter), kwh) for counter, kwh in part.energy.items())
        yield "setpoint_watts", (name,), part.setpoint.power_w if part.setpoint else None
        for family, reason in (("reason", part.reason), ("alarm", part.alarm)):
            if reason is not None:
                yield family, (name, reason.code), 1
        for device in part.devices:
            yield "device_up", (name, device.name), device.fault is None and device.age_s is not None
            yield "device_age_seconds", (name, device.name), device.age_s
            yield "device_commands_total", (name, device.name), device.commands_sent
