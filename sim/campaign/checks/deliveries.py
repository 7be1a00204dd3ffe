"""Parcels: each is on board when it is released, at its stop and in its window, and all fit."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from mavlink_bridge.items import Command
from sim.campaign.record import DroneLog, Finding, Record, StopRequest
from sim.campaign.scenario import spot_of

_CHECK = "deliveries"
_NEAR_M = 3.0
_ROUNDING_KG = 1e-6


class _Handling(NamedTuple):
    """The gripper at work, in the sortie that began at `launch_s`."""

    time_s: float
    launch_s: float
    request: StopRequest | None


def check_deliveries(record: Record) -> Iterator[Finding]:
    if not any("actions" in request.fields for request in record.requests):
        return
    for log in record.logs:
        handlings = list(_handlings(record, log))
        for number, (now, _, request) in enumerate(handlings):
            if request is None:
                yield Finding(now, _CHECK, "the gripper worked away from every stop")
            elif fault := _fault(record, request, handlings[: number + 1]):
                yield Finding(now, _CHECK, f"{request.id!r} {fault}")
        yield from _check_load(record, handlings)
    yield from _check_each_was_handled(record)


def _handlings(record: Record, log: DroneLog) -> Iterator[_Handling]:
    truth = log.vehicle.truth
    spells = groupby(truth.states, key=lambda state: state.armed)
    launches_s = [next(states).time_s for is_armed, states in spells if is_armed]
    acting = [request for request in record.requests if "actions" in request.fields]
    for action in (each for each in truth.actions if each.item.command == Command.GRIPPER):
        near = (r for r in acting if math.dist(r.spot, spot_of(action.position)) < _NEAR_M)
        launch_s = max(s for s in launches_s if s <= action.time_s)
        yield _Handling(action.time_s, launch_s, next(near, None))


def _fault(record: Record, request: StopRequest, so_far: list[_Handling]) -> str | None:
    now, launch_s, _ = so_far[-1]
    ordered_s = min(each.since_s for each in record.requests if each.id == request.id)
    if request.fields.get("deliver_kg") and ordered_s > launch_s:
        return "got a parcel that was ordered after the launch"
    first = request.fields.get("after")
    if first and not any(each.request and each.request.id == first for each in so_far):
        return f"got the parcel from {first!r}, which this drone had not collected"
    if (early_s := ordered_s + request.fields.get("earliest_s", 0.0) - now) > 0:
        return f"was served {early_s:.1f} s before its window opened"
    return None


def _check_load(record: Record, handlings: list[_Handling]) -> Iterator[Finding]:
    """A sortie took off with at least what it released and had not collected on the way."""
    capacity_kg = record.scenario.settings.get("aircraft", {}).get("capacity_kg", math.inf)
    collected_kg = {each.id: each.fields.get("collect_kg", 0.0) for each in record.requests}
    for launch_s in dict.fromkeys(handling.launch_s for handling in handlings):
        stops = {
            h.request.id: h.request.fields
            for h in handlings
            if h.launch_s == launch_s and h.request
        }
        loads_kg = [0.0]
        for fields in stops.values():
            brought_kg = fields.get("deliver_kg", 0.0) + collected_kg.get(fields.get("after"), 0.0)
            loads_kg.append(loads_kg[-1] + fields.get("collect_kg", 0.0) - brought_kg)
        from_base_kg = sum(
            fields.get("deliver_kg", 0.0)
            + (0.0 if fields.get("after") in stops else collected_kg.get(fields.get("after"), 0.0))
            for fields in stops.values()
        )
        if (most_kg := from_base_kg + max(loads_kg)) > capacity_kg + _ROUNDING_KG:
            yield Finding(launch_s, _CHECK, f"a sortie carried {most_kg:g} kg")


def _check_each_was_handled(record: Record) -> Iterator[Finding]:
    handled = {h.request.id for log in record.logs for h in _handlings(record, log) if h.request}
    acting = {request.id for request in record.requests if "actions" in request.fields}
    for stop_id in acting.intersection(record.status.visited if record.status else ()) - handled:
        now = record.logs[0].vehicle.now
        yield Finding(now, _CHECK, f"{stop_id!r} counts as visited, and its action was never done")
