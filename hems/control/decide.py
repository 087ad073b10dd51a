"""The decision: a pure function from readings, plan, settings and state to set-points and state."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hems.control.appliance import appliance_load
from hems.control.balance import Balance, split_balance
from hems.control.battery import Storage, battery_setpoints, own_mode, storage_of
from hems.control.budget import Budget, contact_closed, open_budgets
from hems.control.building import building_load
from hems.control.charger import charger_load
from hems.control.compressor import serve_one, shared_heaters, with_power_attributed, with_shared_timers
from hems.control.damping import Damper
from hems.control.hybrid import add_other_sources
from hems.control.load import Load
from hems.control.moment import Moment
from hems.control.peak import peak_allowance, track_peak
from hems.control.phases import switch_phases
from hems.control.pv import pv_setpoints
from hems.control.sharing import is_controllable, share_budgets, wait_for_room
from hems.control.state import ControlState, SurplusState
from hems.control.surplus import share_surplus
from hems.control.switching import final_setpoint, limit_switching, next_state, stopped_meanwhile
from hems.control.tank import tank_load
from hems.control.voltage import support_voltage
from hems.model.plan import Plan
from hems.model.readings import GridReading
from hems.model.setpoint import SetPoint, SetPoints
from hems.model.settings import Settings
from hems.model.snapshot import Snapshot
from hems.site.schema import Site


def decide(
    site: Site, snapshot: Snapshot, plan: Plan | None, settings: Settings, state: ControlState
) -> tuple[SetPoints, ControlState]:
    moment = _moment(site, with_power_attributed(site, snapshot, state), plan, settings, state)
    heaters = [tank_load(tank, moment, state) for tank in site.tanks]
    heaters += [building_load(building, moment, state) for building in site.buildings]
    cars = [charger_load(charger, moment, state) for charger in site.chargers]
    appliances = [appliance_load(appliance, moment, state) for appliance in site.appliances]
    loads = [load for load, _ in (*heaters, *cars, *appliances)]
    storages = [storage for battery in site.batteries if (storage := storage_of(battery, moment))]
    shared = shared_heaters(site, loads)

    for load in loads:
        limit_switching(load, moment)
    controllable = [load for load in loads if is_controllable(load, moment)]
    balance = _balance(controllable, storages, moment)
    surplus = share_surplus(-balance.base_w, controllable, storages, moment) if balance else {}
    voltage = {load.name: support_voltage(load, moment) for load in loads}
    for group in shared:
        serve_one(group)
    peak = track_peak(state.peak, moment)
    limited = contact_closed(state.limited, moment)
    unruly_w = sum(load.present_w for load in loads if not is_controllable(load, moment))
    budgets = open_budgets(balance, unruly_w, peak_allowance(peak, moment), limited, moment)
    shed = share_budgets(loads, storages, budgets, moment)
    if balance is not None:
        wait_for_room(controllable, balance, moment)
    for charger, (load, session) in zip(site.chargers, cars, strict=True):
        switch_phases(charger, load, session, moment)

    setpoints = {load.name: final_setpoint(load, moment) for load in loads}
    load_states = {
        load.name: next_state(
            load,
            setpoints[load.name],
            moment,
            shed.get(load.name),
            voltage[load.name],
            surplus.get(load.name, SurplusState()),
        )
        for load in loads
    }
    for group in shared:
        load_states |= with_shared_timers(group, load_states)
    heat = {load.name: latches for load, latches in heaters}
    for house, (load, latches) in zip(site.buildings, heaters[len(site.tanks) :], strict=True):
        sources, heat[house.name] = add_other_sources(house, load, setpoints, latches, moment)
        setpoints |= sources
    setpoints |= {battery.name: own_mode(battery, moment) for battery in site.batteries}
    setpoints |= _supply(balance, loads, setpoints, storages, budgets, moment)
    sessions = {load.name: session for load, session in cars if session}
    runs = {load.name: run for load, run in appliances if run}
    return setpoints, ControlState(load_states, heat, sessions, peak, moment.damper.after, runs, limited)


def _moment(
    site: Site, snapshot: Snapshot, plan: Plan | None, settings: Settings, state: ControlState
) -> Moment:
    slot, damper = plan.at(snapshot.time) if plan else None, Damper(state.damped, snapshot.elapsed_s)
    left_s, slot_s = (plan.left_in_slot_s(snapshot.time), plan.step_s) if plan else (0.0, 0.0)
    return Moment(site, snapshot, settings, slot, snapshot.of("grid", GridReading), damper, left_s, slot_s)


def after_absence(site: Site, state: ControlState) -> ControlState:
    """The state to go on from when the devices have been left to themselves."""
    rests_s = {one.name: group[0].heater.min_off_s for group in site.heater_groups for one in group}
    loads = {name: stopped_meanwhile(load, rests_s.get(name, 0.0)) for name, load in state.loads.items()}
    return replace(state, loads=loads, damped={})


def _balance(loads: Sequence[Load], storages: Sequence[Storage], moment: Moment) -> Balance | None:
    if moment.grid.power_w is None:
        return None
    draws = [(load.lines, load.present_w) for load in loads]
    batteries = [(storage.lines, storage.reading.power_w or 0.0) for storage in storages]
    guessed = any(load.measured_w is None and load.before.on for load in loads)
    return split_balance(moment.grid.power_w, draws, batteries, guessed, moment)


def _supply(
    balance: Balance | None,
    loads: Sequence[Load],
    decided: Mapping[str, SetPoint],
    storages: Sequence[Storage],
    budgets: Sequence[Budget],
    moment: Moment,
) -> dict[str, SetPoint]:
    """The batteries and PV answer to what the loads will draw."""
    if balance is None:
        return pv_setpoints(None, moment)
    draws_w = {load.name: _next_draw_w(load, decided[load.name], moment) for load in loads}
    rest_w = balance.base_w + sum(draws_w[load.name] for load in loads if is_controllable(load, moment))
    charging = [load for load in loads if load.is_car and (load.drawing or decided[load.name].on)]
    cars_w = sum(draws_w[load.name] for load in charging) if charging else None
    windows = battery_setpoints(storages, rest_w, cars_w, budgets, moment)
    absorbed_w = sum(min(windows[storage.name].max_w, storage.appetite_w) for storage in storages)
    return windows | pv_setpoints(rest_w + absorbed_w, moment)


def _next_draw_w(load: Load, setpoint: SetPoint, moment: Moment) -> float:
    changed = setpoint.power_w != load.before.power_w and is_controllable(load, moment)
    return setpoint.power_w if changed else load.present_w
