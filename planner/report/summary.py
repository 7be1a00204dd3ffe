"""What `plan` tells a person: the saving, what moved and what was kept, and what was assumed."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from msgspec.structs import astuple

from planner.formats.text import printable
from planner.ground import PlannedFile
from planner.mission.model import Barrier, Mission
from planner.mission.names import short_names
from planner.mission.plan import Comparison, Flight, Passes, Plan, Totals
from planner.report.coverage import coverage_lines
from planner.report.heights import height_lines
from planner.report.text import counted, distance, duration, section, some_of, table
from planner.routing.problem import Problem

_MOST_LINES = 12
_MOST_FLIGHTS = 30


def summary(planned: PlannedFile) -> Iterator[str]:
    plan, problem = planned.plan, planned.problem
    mission = problem.mission
    ends = {stop.id for stop in mission.stops if stop.sweep}
    count = len(mission.stops) - len(ends) + (mission.base is not None)
    parts = [counted(len(problem.areas), "area")] * bool(ends)
    stops = ", ".join(parts + [counted(count, "stop")] * (count > 0 or not ends))
    left_out = sum(each.id not in ends for each in plan.skipped)
    skipped = f", {left_out:,} skipped" if left_out else ""
    flights = counted(len(plan.flights), "flight")
    yield f"{printable(planned.document.name)}: {stops}{skipped}, {flights}"
    if plan.comparison:
        yield from () if ends else ("", *_saving(plan, plan.comparison.given.totals))
        if ends or len(plan.flights) > 1 or plan.flights[0].charge_at_landing is not None:
            yield from ("", *_flights(plan.flights))
        yield from section("Before each launch", _at_most([*_launches(problem, plan)]))
        yield from section("Heights", height_lines(problem, plan))
        yield from section("Fleet", _fleet(problem, plan, plan.comparison))
        yield from section("Order", () if ends else _order(problem, plan, plan.comparison))
    yield from section("Search", coverage_lines(problem, plan))
    yield from section("Skipped", _skipped(mission, plan))
    yield from section("Late", _late(mission, plan))
    yield from section("Assumed", planned.notes)


def protocol(passes: Passes, unit: str) -> Iterator[str]:
    yield from ("", "Protocol: the cost after each pass of the 2PE/1PM/DC stack")
    if not passes:
        yield "  the stack did not run on this job; --method stack runs it on any single tour"
        return
    rows = [(str(round_), method, f"{cost:,.2f}") for round_, method, cost in passes]
    yield from table([("round", "method", f"cost{unit}"), *rows])


def how_good(excess_share: float) -> str:
    if excess_share < 1e-9:
        return "this is the best possible order"
    return f"at most {math.ceil(1000 * excess_share) / 10:g}% above the best possible"


def saved(before: float, after: float) -> str:
    share = 1 - after / before if before else 0.0
    return f"{share:.1%}" if abs(share) >= 0.0005 else "0%"


def _cells(totals: Totals) -> tuple[str, str, str]:
    return distance(totals.distance_m), duration(totals.duration_s), f"{totals.energy_wh:,.1f} Wh"


def _saving(plan: Plan, given: Totals) -> Iterator[str]:
    totals = plan.totals
    pairs = list(zip(astuple(given), astuple(totals), strict=True))
    change = ("saved", *(saved(*pair) for pair in pairs))
    if any(after > 1.0005 * before for before, after in pairs):
        change = (
            "change",
            *(f"{after / before - 1 if before else 0:+.1%}" for before, after in pairs),
        )
    is_split = len(plan.flights) > 1
    yield from table(
        [
            ("", "distance", "time", "energy"),
            ("as given" + ", in one flight" * is_split, *_cells(given)),
            ("planned" + ", all flights" * is_split, *_cells(totals)),
            change,
        ]
    )


def _flights(flights: Sequence[Flight]) -> Iterator[str]:
    rows = [("", "stops", "distance", "time", "energy", "lands after", "battery left")]
    for flight in flights[:_MOST_FLIGHTS]:
        charge = flight.charge_at_landing
        name = f"drone {flight.drone}, sortie {flight.sortie}"
        landing = duration(flight.finish_s), "" if charge is None else f"{charge:.0%}"
        rows.append((name, f"{len(flight.stops):,}", *_cells(flight.totals), *landing))
    has_batteries = any(row[-1] for row in rows[1:])
    yield from table([row if has_batteries else row[:-1] for row in rows])
    if len(flights) > _MOST_FLIGHTS:
        yield f"  and {len(flights) - _MOST_FLIGHTS:,} more; --json lists them all"


def _launches(problem: Problem, plan: Plan) -> Iterator[str]:
    has_windows = any(stop.earliest_s for stop in problem.mission.stops)
    for flight in plan.flights:
        advice = []
        if flight.parcels_kg:
            parcels = [f"{id_} ({kg:g} kg)" for id_, kg in flight.parcels_kg.items()]
            advice.append(f"load {flight.load_kg:g} kg, for {some_of(parcels, 30)}")
        if has_windows:
            advice.append(
                f"launch after {duration(flight.launch_s)}" if flight.launch_s else "launch now"
            )
        if flight.waits_s:
            waits = [f"{duration(wait_s)} at {id_}" for id_, wait_s in flight.waits_s.items()]
            advice.append(f"it then waits in the air {some_of(waits)}")
        if advice:
            yield f"drone {flight.drone}, sortie {flight.sortie}: {'; '.join(advice)}"


def _fleet(problem: Problem, plan: Plan, comparison: Comparison) -> Iterator[str]:
    if len(problem.drones) == 1:
        return
    line = f"the last drone lands after {duration(plan.finish_s)}"
    if solo_s := comparison.solo_finish_s:
        gain = saved(solo_s, plan.finish_s)
        line += f"; one alone takes {duration(solo_s)}, so the fleet saves {gain}"
    yield line
    flying = len({flight.drone for flight in plan.flights})
    if idle := len(problem.drones) - flying:
        yield f"left on the ground, as more would not help: {counted(idle, 'drone')}"
    if near := plan.approach:
        yield (
            f"drones {near.drones[0]} and {near.drones[1]} come closest away from home: "
            f"{distance(near.distance_m)} after {duration(near.time_s)}"
        )
    if flying > 1:
        yield "this is not collision avoidance: give each drone its own pad and --transit-alt"


def _order(problem: Problem, plan: Plan, comparison: Comparison) -> Iterator[str]:
    count = sum(len(flight.stops) for flight in plan.flights)
    if problem.keep_order:
        yield "kept as given (--keep-order)"
    elif comparison.moved:
        yield f"moved {len(comparison.moved):,} of {counted(count, 'stop')}: " + some_of(
            _labels(problem.mission, comparison.moved)
        )
        if len(plan.flights) == 1:
            yield "now: " + some_of(_labels(problem.mission, plan.flights[0].stops), 30)
    else:
        yield "no stop was moved"
    if (share := comparison.excess_share) is not None:
        yield how_good(share)
    if not problem.keep_order:
        yield from _kept(problem.mission)


def _labels(mission: Mission, ids: Sequence[str]) -> list[str]:
    names = short_names(mission)
    return [names.get(id_, id_) for id_ in ids]


def _kept(mission: Mission) -> Iterator[str]:
    blocks: dict[tuple[str, str], list[str]] = defaultdict(list)
    pins: dict[str, list[str]] = defaultdict(list)
    ids = [stop.id for stop in mission.stops]
    for stop, label in zip(mission.stops, _labels(mission, ids), strict=True):
        if stop.block:
            blocks[stop.block, stop.reason].append(label)
        elif stop.pinned:
            pins[stop.reason].append(label)
    if blocks:
        runs = [f"{run[0]} to {run[-1]} ({reason})" for (_, reason), run in blocks.items()]
        yield "kept whole: " + some_of(runs)
    for reason, labels in pins.items():
        yield f"kept in place: {some_of(labels)} ({reason})"
    if barriers := Counter(step.reason for step in mission.steps if isinstance(step, Barrier)):
        names = [reason + f" ({count})" * (count > 1) for reason, count in barriers.items()]
        yield "no stop was moved across: " + ", ".join(names)


def _skipped(mission: Mission, plan: Plan) -> Iterator[str]:
    by_reason: dict[str, list[str]] = defaultdict(list)
    for each in plan.skipped:
        by_reason[each.reason].append(each.id)
    names = short_names(mission)
    yield from _at_most(
        [f"{some_of([names.get(i, i) for i in ids])}: {why}" for why, ids in by_reason.items()]
    )


def _late(mission: Mission, plan: Plan) -> Iterator[str]:
    names = short_names(mission)
    due_s = {stop.id: stop.deadline_s or 0.0 for stop in mission.stops}
    arrivals_s = {i: t for f in plan.flights for i, t in zip(f.stops, f.arrivals_s, strict=True)}
    yield from _at_most(
        [
            f"{names[late.id]}: due after {duration(due_s[late.id])} and reached after "
            f"{duration(arrivals_s[late.id])}; the earliest possible is "
            f"{duration(late.earliest_arrival_s)}"
            for late in plan.late
        ]
    )


def _at_most(lines: Sequence[str]) -> Iterator[str]:
    yield from lines[:_MOST_LINES]
    if len(lines) > _MOST_LINES:
        yield "and more; --json lists them all"
