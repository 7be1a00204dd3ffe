"""What a drone can reach: the stops that none can serve, and blocks too long for one battery."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from planner.costs.geometry.geodesy import Floats, Indices
from planner.costs.legs.terminals import Terminal
from planner.costs.table import CostTable
from planner.mission.commands import dwell_s
from planner.mission.model import Stop
from planner.mission.state import WORKING, settings_in
from planner.routing.instance.drones import Flyer
from planner.routing.instance.visits import PlacesByStep, Visit
from planner.routing.instance.wind_shift import allowance_along_wh, allowance_from_wh
from planner.routing.problem import FRESH_CHARGE, Problem

# A block is cut where its camera rests, if that gives up no more than this share of a part.
_SHARE_FOR_A_CLEAN_CUT = 0.25
_OUT_OF_RANGE = "out of range: a full battery cannot fly there and back and keep its reserve"
_IF_THE_WIND_SHIFTS = " if the wind shifts; use a larger battery, or lower job.wind_shift_m_s"


def cut_off(
    problem: Problem, places: PlacesByStep, flyers: Sequence[Flyer], table: CostTable
) -> dict[str, str]:
    """For each stop that zones or the wind keep from every drone, the reason."""
    stops = problem.mission.stops
    rows = table.rows(places[stop.id][0] for stop in stops)
    served = np.zeros(len(stops), dtype=bool)
    for flyer in flyers:
        costs = table.objective(flyer.model, problem.objective)
        start, end = table.rows([flyer.start.place, flyer.end.place])
        served |= np.isfinite(costs[start, rows] + costs[rows, end])
        if served.all():
            return {}
    flyer = flyers[0]
    reasons = {}
    for index in np.flatnonzero(~served):
        place = places[stops[index].id][0]
        legs = (flyer.start.place, place), (place, flyer.end.place)
        causes = (table.why_not(a, b, flyer.model) for a, b in legs)
        reasons[stops[index].id] = next(filter(None, causes))
    return reasons


def out_of_range(
    stops: Sequence[Stop], places: PlacesByStep, flyers: Sequence[Flyer], table: CostTable
) -> dict[str, str]:
    """For each stop that no drone could serve even alone on a full battery, the reason."""
    if any(math.isinf(flyer.full_wh) for flyer in flyers):
        return {}
    rows = table.rows(places[stop.id][0] for stop in stops)
    in_range, in_steady_range = np.zeros((2, len(stops)), dtype=bool)
    for flyer in flyers:
        energy_wh, holds_wh = table.energy_wh(flyer.model), _holds_wh(stops, flyer)
        # In the air, a stop that only a shift would put out of range waits for the next sortie.
        allowance_wh = 0.0 if flyer.drone.airborne else allowance_from_wh(flyer, table, rows)
        for start, usable_wh in (flyer.restart, flyer.full_wh), (flyer.start, flyer.now_wh):
            there_wh, back_wh = _ends_wh(table, energy_wh, start, flyer.end, rows)
            needed_wh = there_wh + holds_wh + back_wh
            in_steady_range |= needed_wh <= usable_wh
            in_range |= needed_wh + allowance_wh <= usable_wh
        if in_range.all():
            return {}
    return {
        stops[index].id: _OUT_OF_RANGE + (_IF_THE_WIND_SHIFTS if in_steady_range[index] else "")
        for index in np.flatnonzero(~in_range).tolist()
    }


def split_block(visit: Visit, flyers: Sequence[Flyer], table: CostTable) -> list[Visit]:
    """The block itself if one flight can hold it, or else the fewest parts that each fit one."""
    clean = list(_parts(visit, flyers, table, _SHARE_FOR_A_CLEAN_CUT))
    return (
        clean if len(clean) == 1 else min(clean, list(_parts(visit, flyers, table, 0.0)), key=len)
    )


def _parts(
    visit: Visit, flyers: Sequence[Flyer], table: CostTable, leeway: float
) -> Iterator[Visit]:
    stops = visit.stops
    holders = [f for f in flyers if f.drone.airborne and stops[0].id in f.drone.route]
    flyer = max(holders or flyers, key=lambda f: f.full_wh if f.flies_again else f.now_wh)
    fresh = flyer.flies_again and flyer.drone.charge < FRESH_CHARGE
    rows = table.rows(visit.places)
    first = 0
    while first < len(stops):
        rejoins = first > 0 and _is_working(stops[first])
        entry = first - rejoins
        count = _fitting(stops[entry:], rows[entry:], flyer, table, fresh=fresh) - rejoins
        end = _clean_cut(stops, first, first + max(count, 1), leeway)
        rejoin = stops[entry] if rejoins else None
        yield Visit(visit.steps[first:end], visit.places[entry:end], visit.section, rejoin)
        first, fresh = end, True
        flyer = max(flyers, key=lambda f: (f.flies_again, f.full_wh))


def _fitting(
    stops: Sequence[Stop], rows: Indices, flyer: Flyer, table: CostTable, *, fresh: bool
) -> int:
    """How many of the stops, flown in order, one sortie can take."""
    start, usable_wh = (flyer.restart, flyer.full_wh) if fresh else (flyer.start, flyer.now_wh)
    if math.isinf(usable_wh):
        return len(stops)
    energy_wh = table.energy_wh(flyer.model)
    there_wh, back_wh = _ends_wh(table, energy_wh, start, flyer.end, rows)
    back_wh += allowance_along_wh(flyer, table, rows, flyer.end.place)
    legs_wh = np.concatenate([there_wh[:1], energy_wh[rows[:-1], rows[1:]]])
    fits = np.flatnonzero((legs_wh + _holds_wh(stops, flyer)).cumsum() + back_wh <= usable_wh)
    return int(fits[-1]) + 1 if len(fits) else 0


def _clean_cut(stops: Sequence[Stop], first: int, end: int, leeway: float) -> int:
    if end == len(stops):
        return end
    earliest = end - int((end - first) * leeway)
    return next((cut for cut in range(end, earliest - 1, -1) if not _is_working(stops[cut])), end)


def _is_working(stop: Stop) -> bool:
    """Whether the leg into the stop is itself the job, as when the camera is triggering."""
    return bool(settings_in(stop.state) & WORKING)


def _ends_wh(
    table: CostTable, energy_wh: Floats, start: Terminal, end: Terminal, rows: Indices
) -> tuple[Floats, Floats]:
    first, last = table.rows([start.place, end.place])
    return (
        start.totals.energy_wh + energy_wh[first, rows],
        energy_wh[rows, last] + end.totals.energy_wh,
    )


def _holds_wh(stops: Sequence[Stop], flyer: Flyer) -> Floats:
    waits_s = (dwell_s(stop) if stop.items else stop.hold_s for stop in stops)
    return np.array([flyer.model.hold(wait_s).energy_wh if wait_s else 0.0 for wait_s in waits_s])
