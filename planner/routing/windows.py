"""Makes a window, a whole mission that fits a vehicle's free space, of the start of a long flight.

The search does not count items, as detours and terrain points are known only for a finished
route. The window is instead planned again as given, so it gets its own safe way home and passes
the independent check. Its last waypoint is the extension point, where it waits for more route.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import LANDINGS, has_position, is_navigation
from planner.mission.assemble import WAY_HOME
from planner.mission.commands import has_jumps
from planner.mission.model import Mission, Position, Step, Stop
from planner.mission.plan import Flight, Plan
from planner.routing.problem import MissionSpace, Problem

Forecaster = Callable[[Problem], Plan]

# A window leaves this share of its space free, so that a detour round a new zone still fits.
_SPARE_SHARE = 0.05
# A take-off, a setting, the extension point and a return.
_FEWEST_OTHER_ITEMS = 4
# Longer than any id that a request or a file may give.
_POINT_ID = "extension point".ljust(1000)


def with_windows(plan: Plan, problem: Problem, forecast: Forecaster) -> Plan:
    """Give a `window` to each first sortie that its drone has no space for."""

    def windowed(flight: Flight) -> Flight:
        space = problem.drones[flight.drone].space
        if flight.sortie or space is None or len(flight.items) <= space.free:
            return flight
        if has_jumps(flight.items):  # No part of it means the same as the whole.
            return flight
        cutter = _Cutter(problem, flight, space, forecast)
        window = cutter.longest(int(space.free * (1 - _SPARE_SHARE)))
        if window is None or not window.stops:
            window = cutter.longest(space.free)
        return replace(flight, window=window or cutter.fly(0, waits=False))

    return replace(plan, flights=tuple(map(windowed, plan.flights)))


class _Cutter:
    """Makes a whole mission of the first steps of one flight."""

    def __init__(
        self, problem: Problem, flight: Flight, space: MissionSpace, forecast: Forecaster
    ) -> None:
        self._problem, self._flight, self._space, self._forecast = problem, flight, space, forecast
        by_id = {step.id: step for step in problem.mission.steps}
        ends = {owner: at + 1 for at, owner in enumerate(flight.owners) if owner in by_id}
        sizes = [end - start for start, end in pairwise((0, *ends.values()))]
        # A stop that no window could hold stays pending, and must not hold up the others.
        own_items, most = Counter(flight.owners), space.whole - _FEWEST_OTHER_ITEMS
        rows = [(i, size) for i, size in zip(ends, sizes, strict=True) if own_items[i] <= most]
        self._steps = [by_id[step_id] for step_id, _ in rows if step_id]
        self._ends = [ends[step_id] for step_id, _ in rows]
        self._sizes = [size for _, size in rows]

    def longest(self, items: int) -> Flight | None:
        """The longest window of at most so many items that keeps the reserve, wait included."""
        budget = items - 1 - len(WAY_HOME)
        while True:
            count = self._best_cut(sum(size <= budget for size in accumulate(self._sizes)))
            waits = count < len(self._steps) and (count > 0 or self._space.may_wait_here)
            if (window := self.fly(count, waits=waits)) is None:
                return None
            excess, used = len(window.items) - items, sum(self._sizes[:count])
            if excess <= 0 and (window.spare_charge or 0.0) >= 0:
                return window
            if not count:
                return None
            budget = used - (excess if excess > 0 else 1 + used // 4)

    def _best_cut(self, most: int) -> int:
        """Cut after a stop, and between blocks unless that gives up over half of the window."""
        steps = self._steps
        if most == len(steps):
            return most
        cuts = [at for at in range(most, 0, -1) if isinstance(steps[at - 1], Stop)]
        clean = (at for at in cuts if at > most // 2 and not _in_one_block(*steps[at - 1 : at + 1]))
        return next(clean, cuts[0] if cuts else 0)

    def fly(self, count: int, *, waits: bool) -> Flight | None:
        """The mission of the first `count` steps, which `waits` behind them for the next window."""
        problem, steps = self._problem, self._steps[:count]
        if waits and (point := self._extension_point(count)):
            steps.append(point)
        route = tuple(step.id for step in steps)
        drone = problem.drones[self._flight.drone]
        part = replace(
            problem,
            mission=_with_way_home(replace(problem.mission, steps=tuple(steps))),
            drones=(replace(drone, route=route, bound=frozenset(), space=None),),
            absent=(),
            end=None,
            keep_order=True,
            loose=problem.loose.intersection(route),
        )
        flights = self._forecast(part).flights
        return (
            replace(_disowning_the_point(flights[0]), drone=self._flight.drone) if flights else None
        )

    def _extension_point(self, count: int) -> Stop | None:
        """A stop with no action where the flight leaves the last one, or else joins the plan."""
        wait_s, airborne = self._space.wait_s, self._problem.drones[self._flight.drone].airborne
        if count:
            at = _place_left_from(self._flight.items, self._ends[count - 1])
            return Stop(_POINT_ID, at.lat, at.lon, at.alt, at.frame, wait_s) if at else None
        if airborne is None:
            return None
        here = airborne.position
        return Stop(_POINT_ID, here.lat, here.lon, here.alt, Frame.HOME, wait_s)


def _place_left_from(items: Sequence[MissionItem], end: int) -> MissionItem | None:
    """The last place before index `end`, or the top of a climb that follows it there."""
    places = (item for item in reversed(items[:end]) if is_navigation(item) and has_position(item))
    last = next((item for item in places if item.alt), None)
    after = next(filter(is_navigation, items[end:]), None)
    if last and after and (after.lat, after.lon, after.frame) == (last.lat, last.lon, last.frame):
        return max(last, after, key=lambda item: item.alt)
    return last


def _with_way_home(mission: Mission) -> Mission:
    """A drawn mission may end in the air, where its pilot expects it. A window never does."""
    lands = any(
        i.command in LANDINGS or i.command == Command.RETURN_TO_LAUNCH for i in mission.suffix
    )
    if lands or not mission.drawn or mission.home is None:
        return mission
    home = Position(mission.home.lat, mission.home.lon, 0.0)
    return replace(mission, suffix=WAY_HOME, suffix_path=(home,), suffix_state=())


def _disowning_the_point(window: Flight) -> Flight:
    if _POINT_ID not in window.owners:
        return window
    return replace(
        window,
        stops=window.stops[:-1],
        arrivals_s=window.arrivals_s[:-1],
        owners=tuple(None if owner == _POINT_ID else owner for owner in window.owners),
        extension_point=window.owners.index(_POINT_ID),
    )


def _in_one_block(step: Step, then: Step) -> bool:
    if not (isinstance(step, Stop) and isinstance(then, Stop)):
        return False
    return step.block is not None and step.block == then.block
