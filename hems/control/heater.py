"""What tanks and buildings share: over-temperature, boost, the plan, and a latch that gets nowhere."""

from dataclasses import dataclass, replace

from hems.control.load import Load
from hems.control.moment import Moment
from hems.control.priority import Priority
from hems.control.state import ControlState, HeatState, LoadState, Progress
from hems.control.wiring import Lines
from hems.model.reason import Reason, because
from hems.site.heat import Building, Tank

_SINGLE_PHASE_UP_TO_W = 3680
_COOLED_K = 3.0
_PROGRESS_K = 0.3
_PAUSE_S = 3600.0


@dataclass(frozen=True, slots=True)
class Need:
    """What the sensors of a tank or a building say."""

    mode: str
    temperature_c: float
    level: float  # in kelvin; rises while heating works
    latches: HeatState
    idle: Reason
    demand: Reason | None
    critical: Reason | None
    veto: Reason | None = None  # outranks the schedule and surplus


def latch(was: bool, sets: bool, resets: bool) -> bool:
    """Setting wins."""
    return sets or (was and not resets)


def heater_load(
    asset: Tank | Building, power_w: float | None, need: Need | None, moment: Moment, state: ControlState
) -> tuple[Load, HeatState]:
    """`need` is None while the temperature is missing."""
    heater = asset.heater
    load = Load(
        name=asset.name,
        lines=Lines.of(heater, moment.site.grid, 1 if heater.power_w <= _SINGLE_PHASE_UP_TO_W else 3),
        min_w=heater.power_w,
        max_w=heater.power_w,
        step_w=heater.power_w,
        measured_w=power_w,
        voltage_rule=heater.voltage,
        before=state.loads.get(asset.name, LoadState()),
        idle=need.idle if need else because("no_sensor"),
        has_compressor=heater.kind == "heat_pump",
        min_run_s=heater.min_run_s,
        min_off_s=heater.min_off_s,
        released=need is None,
    )
    if need is None:
        return load, state.heat.get(asset.name, HeatState())
    overheated = latch(
        need.latches.overheated,
        need.temperature_c >= asset.limit_c,
        need.temperature_c < asset.limit_c - _COOLED_K,
    )
    progress = _progress(need, load.before.on, heater.no_progress_s, moment)
    if overheated:
        reason = because("over_temperature", temperature_c=need.temperature_c, limit_c=asset.limit_c)
        load.cap(Priority.SAFETY, reason)
    if progress.alarm:
        load.alarm = because("no_progress", heated_s=heater.no_progress_s)
    if load.alarm and progress.pause_s > 0:
        load.released, load.idle = True, load.alarm
        return load, HeatState(overheated=overheated, progress=progress)
    _ask_for_heat(load, need, moment)
    return load, replace(need.latches, overheated=overheated, progress=progress)


def _ask_for_heat(load: Load, need: Need, moment: Moment) -> None:
    has_room = moment.metered and not need.latches.topped_up
    boost_s = moment.settings.of(load.name).override_left_s(moment.snapshot.time)
    if need.critical:
        load.run(Priority.CRITICAL, need.critical)
    elif boost_s > 0 and has_room:
        load.run(Priority.OWNER, because("owner_boost", left_s=boost_s))
        load.skips_on_delay = True
    elif need.mode == "off":
        load.idle = because("owner_off")
        load.cap(Priority.OWNER, load.idle)
    elif need.veto:
        load.idle = need.veto
        load.cap(Priority.PLAN, need.veto)
    elif need.demand:
        load.run(Priority.PLAN, need.demand)
    elif need.mode == "auto" and has_room:
        load.takes_surplus = True
        if advice := moment.advice(load.name):
            load.follow(advice)


def _progress(need: Need, heating: bool, patience_s: float, moment: Moment) -> Progress:
    """A stuck sensor, or a heater that cannot reach the target, must not hold a latch for ever."""
    before = need.latches.progress
    if (pause_s := moment.counted_down(before.pause_s)) > 0:
        return replace(before, pause_s=pause_s)
    if not (need.latches.demand or need.latches.critical or need.latches.refilling):
        return Progress()
    if before.mark is not None and need.level >= before.mark + _PROGRESS_K:
        return Progress(mark=need.level)
    stalled_s = before.stalled_s + (moment.snapshot.elapsed_s if heating else 0.0)
    if patience_s and stalled_s >= patience_s:
        return Progress(pause_s=_PAUSE_S, alarm=True)
    mark = need.level if before.mark is None else min(before.mark, need.level)
    return Progress(mark, stalled_s, alarm=before.alarm)
