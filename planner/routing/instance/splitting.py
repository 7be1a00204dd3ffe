"""Cuts a block that is too long for one battery, or one mission, into parts that each fit."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from planner.costs.geometry.geodesy import Floats, Indices
from planner.costs.legs.terminals import Terminal
from planner.costs.on_demand import Legs
from planner.costs.table import CostTable
from planner.mission.commands import dwell_s
from planner.mission.model import Stop
from planner.mission.state import WORKING, settings_in
from planner.routing.instance.drones import PreparedDrone
from planner.routing.instance.visits import Visit
from planner.routing.instance.wind_shift import shift_margin_along_wh
from planner.routing.problem import FRESH_CHARGE

# A block is cut where its camera rests, if that gives up no more than this share of a part.
_SHARE_FOR_A_CLEAN_CUT = 0.25
# Room for the take-off, the settings to restore, the detours there and back, and the ending.
_ITEMS_AROUND_A_BLOCK = 20


def split_block(visit: Visit, fleet: Sequence[PreparedDrone], table: CostTable) -> list[Visit]:
    """The block itself if one flight can hold it, or else the fewest parts that each fit one."""
    if len(visit.steps) == 1 or any(stop.sweep for stop in visit.stops[:1]):
        return [visit]
    clean = list(_parts(visit, fleet, table, _SHARE_FOR_A_CLEAN_CUT))
    return clean if len(clean) == 1 else min(clean, list(_parts(visit, fleet, table, 0.0)), key=len)


def _parts(
    visit: Visit, fleet: Sequence[PreparedDrone], table: CostTable, leeway: float
) -> Iterator[Visit]:
    stops = visit.stops
    holders = [f for f in fleet if f.drone.airborne and stops[0].id in f.drone.route]
    prepared = max(holders or fleet, key=lambda f: f.full_wh if f.flies_again else f.now_wh)
    fresh = prepared.flies_again and prepared.drone.charge < FRESH_CHARGE
    rows = table.rows(visit.places)
    first = 0
    while first < len(stops):
        rejoins = first > 0 and _is_working(stops[first])
        entry = first - rejoins
        count = _fitting(stops[entry:], rows[entry:], prepared, table, fresh=fresh) - rejoins
        count = min(count, _fitting_the_space(stops[first:], prepared))
        end = _clean_cut(stops, first, first + max(count, 1), leeway)
        rejoin = stops[entry] if rejoins else None
        yield Visit(visit.steps[first:end], visit.places[entry:end], visit.section, rejoin)
        first, fresh = end, True
        prepared = max(fleet, key=lambda f: (f.flies_again, f.full_wh))


def _fitting(
    stops: Sequence[Stop], rows: Indices, prepared: PreparedDrone, table: CostTable, *, fresh: bool
) -> int:
    """How many of the stops, flown in order, one sortie can take."""
    start, usable_wh = (
        (prepared.restart, prepared.full_wh) if fresh else (prepared.start, prepared.now_wh)
    )
    if math.isinf(usable_wh):
        return len(stops)
    energy_wh = table.energy_wh(prepared.model)
    there_wh, back_wh = ends_wh(table, energy_wh, start, prepared.end, rows)
    back_wh += shift_margin_along_wh(prepared, table, rows, prepared.end.place)
    legs_wh = np.concatenate([there_wh[:1], energy_wh[rows[:-1], rows[1:]]])
    fits = np.flatnonzero(
        (legs_wh + holds_wh(map(dwell_s, stops), prepared)).cumsum() + back_wh <= usable_wh
    )
    return int(fits[-1]) + 1 if len(fits) else 0


def _fitting_the_space(stops: Sequence[Stop], prepared: PreparedDrone) -> int:
    """How many of the stops the vehicle's mission can hold."""
    space = prepared.drone.items_a_sortie or math.inf
    counts = np.cumsum([len(stop.items) or 1 for stop in stops])
    return int(np.searchsorted(counts, space - _ITEMS_AROUND_A_BLOCK, side="right"))


def _clean_cut(stops: Sequence[Stop], first: int, end: int, leeway: float) -> int:
    if end == len(stops):
        return end
    earliest = end - int((end - first) * leeway)
    return next((cut for cut in range(end, earliest - 1, -1) if not _is_working(stops[cut])), end)


def _is_working(stop: Stop) -> bool:
    """Whether the leg into the stop is itself the job, as when the camera is triggering."""
    return bool(settings_in(stop.state) & WORKING)


def ends_wh(
    table: CostTable, energy_wh: Legs, start: Terminal, end: Terminal, rows: Indices
) -> tuple[Floats, Floats]:
    """For each of `rows`, the estimated energy from `start` to it, and from it to `end`."""
    first, last = table.rows([start.place, end.place])
    return (
        start.totals.energy_wh + energy_wh[first, rows],
        energy_wh[rows, last] + end.totals.energy_wh,
    )


def holds_wh(waits_s: Iterable[float], prepared: PreparedDrone) -> Floats:
    hold = prepared.model.hold
    return np.array([hold(wait_s).energy_wh if wait_s else 0.0 for wait_s in waits_s])
