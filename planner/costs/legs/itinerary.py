"""Lays out one sortie: its legs, the path that they make, and the items that fly it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

from msgspec.structs import replace

from mavlink_bridge.items import MissionItem
from planner.costs.endpoints import Endpoint
from planner.costs.flight.model import FlightModel, Waypoint
from planner.costs.legs.layers import Path, round_zones, with_vertical_ends
from planner.costs.legs.terminals import Terminal
from planner.costs.legs.walk import circling_s, on_the_ground, walk
from planner.costs.table import CostTable
from planner.mission import commands
from planner.mission.assemble import Assembly, assemble, take_off
from planner.mission.model import Barrier, Home, LastingState, Mission, Position, Step, Stop
from planner.mission.state import speed_m_s, transit_state

LOWEST_TAKE_OFF_M = 2.0

EndpointsByStep = Mapping[str, tuple[Endpoint, ...]]


class StepRun(Protocol):
    """Steps that are flown in a row, as drawn. One that `stays_put` is never re-ordered.

    The later part of a split block first flies to `rejoin`, the stop before it.
    """

    @property
    def steps(self) -> tuple[Step, ...]: ...
    @property
    def rejoin(self) -> Stop | None: ...
    @property
    def stays_put(self) -> bool: ...


class Leg(NamedTuple):
    """The way to a step, or with no step to the ending.

    A `transit` is no part of a block. For a barrier that goes nowhere, `end` is `start`.
    """

    step: Step | None
    start: Endpoint
    end: Endpoint
    transit: bool


class Itinerary(NamedTuple):
    """`reached` has each stop's index in `path`, in the order flown.

    `obstacle` says why some leg cannot be flown, if that is so. `assemble` builds the items, which
    only the chosen sorties need.
    """

    path: list[Waypoint]
    reached: dict[str, int]
    obstacle: str | None
    assemble: Callable[[], Assembly]


def endpoints_of(mission: Mission, home: Home) -> dict[str, tuple[Endpoint, ...]]:
    """What each step flies through, by its id. Heights are above `home`."""
    plain_m_s = speed_m_s(transit_state(mission)) or 0.0
    endpoints: dict[str, tuple[Endpoint, ...]] = {}
    for step in mission.steps:
        speed = (speed_m_s(step.state) or 0.0) if step.items or step.state else plain_m_s
        if isinstance(step, Stop):
            height_m = commands.height_m(step.alt, step.frame, home)
            endpoints[step.id] = (Endpoint(step.lat, step.lon, height_m, speed),)
        else:
            endpoints[step.id] = tuple(
                Endpoint(p.lat, p.lon, p.alt, speed, True) for p in step.path
            )
    return endpoints


@dataclass(frozen=True)
class ItineraryBuilder:
    """Lays out the sorties of one drone. `table` must hold the endpoints and the terminals.

    With a `transit_alt_m` the drone crosses between stops at that height. `airborne_state` is what
    is in force on a drone in the air, and None on the ground.
    """

    table: CostTable
    mission: Mission
    endpoints: EndpointsByStep
    home: Home
    model: FlightModel
    transit_alt_m: float | None = None
    airborne_state: LastingState | None = None
    guesses_elevation: bool = False

    def lay_out(self, runs: Sequence[StepRun], start: Terminal, ending: Terminal) -> Itinerary:
        mission, home, aircraft = self.mission, self.home, self.model.performance
        legs = list(self._legs(runs, start, ending))
        ends = [leg.start for leg in legs], [leg.end for leg in legs]
        corners = self.table.detours(*ends)
        prefix: tuple[MissionItem, ...] | None = None if self.airborne_state is None else ()
        path = [on_the_ground(home) if prefix is None else Waypoint(*start.place[:3])]
        if prefix is None and not start.own:
            height_m = max(self.transit_alt_m or legs[0].end.alt, LOWEST_TAKE_OFF_M)
            prefix = take_off(home, height_m, vtol=aircraft.airframe.transitions)
        suffix = None if ending.own else ending.items
        walk(path, mission.prefix if prefix is None else prefix, home, aircraft)
        detours: list[Path] = []
        reached = {}
        for leg, bends in zip(legs, corners, strict=True):
            step, _, end, _ = leg
            points = []
            if bends or self.transit_alt_m is not None:
                points = self._between(leg, bends, start.level and not detours, ending.level)
                path += [Waypoint(p.lat, p.lon, p.alt, end.speed_m_s) for p in points]
            detours.append(points)
            if not isinstance(step, Stop):
                items = commands.anchored(
                    step.items if step else suffix or mission.suffix, *end[:2]
                )
                walk(path, items, home, aircraft, end.speed_m_s)
                continue
            reached[step.id] = len(path)
            path.append(Waypoint(end[0], end[1], end[2], end[3], step.hold_s))
            if step.items:
                hold_s = step.hold_s + circling_s(step.items[0], aircraft, end.speed_m_s)
                path[-1] = Waypoint(*end[:4], hold_s)
                walk(path, step.items[1:], home, aircraft, end.speed_m_s)
        reached.pop("", None)
        assembly = partial(
            assemble,
            replace(mission, home=home),
            [leg.step for leg in legs if leg.step],
            prefix=prefix,
            suffix=suffix,
            state=self.airborne_state or (),
            detours=detours,
            cruise_m_s=aircraft.speed_m_s,
            guesses_elevation=self.guesses_elevation,
        )
        return Itinerary(path, reached, self.table.obstacle(*ends), assembly)

    def _legs(self, runs: Sequence[StepRun], start: Terminal, ending: Terminal) -> Iterator[Leg]:
        at, last = start.place, None
        for run in runs:
            if (before := run.rejoin) and last is not before:
                point = Stop("", before.lat, before.lon, before.alt, before.frame)
                yield Leg(point, at, at := self.endpoints[before.id][0], True)
            transit = before is None
            for last in run.steps:
                through = self.endpoints[last.id] or (at,)
                yield Leg(last, at, through[0], transit)
                at, transit = through[-1], False
        approaches = ending.own and bool(runs) and runs[-1].stays_put
        yield Leg(None, at, at if ending.open else ending.place, not approaches)

    def _between(self, leg: Leg, bends: Path, level_start: bool, level_ending: bool) -> Path:
        """The waypoints strictly between a leg's ends."""
        start, end = leg.start, leg.end
        from_m, to_m = start.alt, end.alt
        if level_start:
            from_m = to_m
        if leg.step is None and level_ending:
            from_m = to_m = max(start.alt, self.model.performance.return_alt_m)
        if lands := isinstance(leg.step, Barrier) and end.alt == 0:
            from_m = to_m = start.alt
        crosses = self.transit_alt_m is not None and leg.transit and start[:2] != end[:2]
        if crosses and self.transit_alt_m is not None:
            from_m = to_m = self.transit_alt_m
        path = round_zones([Position(*start[:2], from_m), Position(*end[:2], to_m)], bends)
        if crosses:
            # A landing or a return comes down by itself.
            descends = not lands and end.alt > 0 if leg.step else not level_ending
            path = with_vertical_ends(path, start.alt, end.alt if descends else to_m)
        return path[1:-1]
