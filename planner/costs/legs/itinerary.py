"""Lays out one sortie: its legs, the path that they make, and the items that fly it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Protocol

from msgspec.structs import replace

from mavlink_bridge.items import Frame, MissionItem
from planner.costs.endpoints import Endpoint
from planner.costs.flight.model import FlightModel, Waypoint
from planner.costs.legs.between import Leg, LegPlanner
from planner.costs.legs.drawn import comes_from, is_as_drawn, is_on_the_leg, seq_after
from planner.costs.legs.layers import Path
from planner.costs.legs.places import EndpointsByStep, above_home
from planner.costs.legs.terminals import Terminal
from planner.costs.legs.walk import circling_s, on_the_ground, walk
from planner.costs.table import CostTable
from planner.mission import commands
from planner.mission.assemble import Assembly, assemble, take_off
from planner.mission.model import Home, LastingState, Mission, Step, Stop

LOWEST_TAKE_OFF_M = 2.0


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


class Itinerary(NamedTuple):
    """`reached` has each stop's index in `path`, in the order flown.

    `obstacle` says why some leg cannot be flown, if that is so. If the cost table could not know
    that, the leg is in `closed`, by the ids of the steps at its ends or None for a terminal.
    `assemble` builds the items, which only the chosen sorties need.
    """

    path: list[Waypoint]
    reached: dict[str, int]
    obstacle: str | None
    assemble: Callable[[], Assembly]
    closed: Mapping[tuple[str | None, str | None], str] = {}


@dataclass(frozen=True)
class ItineraryBuilder:
    """Lays out the sorties of one drone. `table` must hold the endpoints and the terminals.

    Where it holds an endpoint at another drone's heights, `in_table` maps the one to the other.
    `airborne_state` is what is in force on a drone in the air, and None on the ground.
    """

    table: CostTable
    mission: Mission
    endpoints: EndpointsByStep
    home: Home
    model: FlightModel
    planner: LegPlanner
    airborne_state: LastingState | None = None
    guesses_elevation: bool = False
    in_table: Mapping[Endpoint, Endpoint] = field(default_factory=dict)

    def lay_out(self, runs: Sequence[StepRun], start: Terminal, ending: Terminal) -> Itinerary:
        mission, home, aircraft = self.mission, self.home, self.model.performance
        airspace = self.planner.layers.airspace
        fly = partial(walk, home=home, aircraft=aircraft, ground_m=airspace.ground_m)
        legs = list(self._legs(runs, start, ending))
        starts, ends = [leg.start for leg in legs], [leg.end for leg in legs]
        if self.in_table:
            starts, ends = ([self.in_table.get(p, p) for p in each] for each in (starts, ends))
        corners = self.table.detours(starts, ends)
        prefix: tuple[MissionItem, ...] | None = None if self.airborne_state is None else ()
        path = [on_the_ground(home) if prefix is None else Waypoint(*start.place[:3])]
        if prefix is None and start.own:
            fly(path, mission.prefix)
        suffix = None if ending.own else ending.items
        detours: list[Path] = []
        steps: list[Step] = []
        reached, closed = {}, {}
        for leg, bends, *places in zip(legs, corners, starts, ends, strict=True):
            step, end = leg.step, leg.end
            takes_off = prefix is None and not start.own
            points, why = self.planner.points(leg, path[-1], bends, places, takes_off=takes_off)
            if why:
                closed[steps[-1].id if steps else None, step.id if step else None] = why
            if takes_off:
                height_m = max(points.pop(0).alt, LOWEST_TAKE_OFF_M)
                prefix = take_off(home, height_m, vtol=aircraft.airframe.transitions)
                fly(path, prefix)
            detours.append(points)
            if points:
                path += [Waypoint(p.lat, p.lon, p.alt, end.speed_m_s) for p in points]
            if not isinstance(step, Stop):
                items = step.items if step else suffix or mission.suffix
                fly(path, commands.anchored(items, *end[:2]), speed_m_s=end.speed_m_s)
                steps += [step] if step else []
                continue
            if airspace.relief and step.seq is None and step.frame != Frame.HOME:
                step = above_home(step, end.alt)
            steps.append(step)
            reached[step.id] = len(path)
            path.append(Waypoint(end[0], end[1], end[2], end[3], step.hold_s))
            if step.items:
                hold_s = step.hold_s + circling_s(step.items[0], aircraft, end.speed_m_s)
                path[-1] = Waypoint(*end[:4], hold_s)
                if len(step.items) > 1:
                    fly(path, commands.actions_of(step), speed_m_s=end.speed_m_s)
        reached.pop("", None)
        assembly = partial(
            assemble,
            replace(mission, home=home),
            steps,
            prefix=prefix,
            suffix=suffix,
            state=self.airborne_state or (),
            detours=detours,
            cruise_m_s=aircraft.speed_m_s,
            guesses_elevation=self.guesses_elevation,
            detour_frame=int(Frame.HOME) if airspace.relief else None,
        )
        obstacle = self.table.obstacle(starts, ends) or next(iter(closed.values()), None)
        return Itinerary(path, reached, obstacle, assembly, closed)

    def _legs(self, runs: Sequence[StepRun], start: Terminal, ending: Terminal) -> Iterator[Leg]:
        mission, at = self.mission, start.place
        last: Step | None = None
        # The index of the item that was drawn next after what has been flown, while that holds.
        next_seq = len(mission.prefix) if start.own and self.airborne_state is None else None
        is_joining = self.airborne_state is not None
        for run in runs:
            if (before := run.rejoin) and (last is None or last.id != before.id):
                point = Stop("", before.lat, before.lon, before.alt, before.frame)
                yield Leg(point, at, at := self.endpoints[before.id][0])
                last, next_seq, is_joining = None, seq_after(before), False
            transit = before is None
            for step in run.steps:
                through = self.endpoints[step.id]
                drawn_from = step.drawn_from if isinstance(step, Stop) else None
                if step.seq is None:
                    is_drawn = False
                elif is_joining and through:
                    is_drawn = is_as_drawn(step) and is_on_the_leg(at, drawn_from, through[0])
                else:
                    follows = step.seq == next_seq and comes_from(drawn_from, last)
                    is_drawn = follows and is_as_drawn(step)
                yield Leg(step, at, through[0] if through else at, transit, is_drawn)
                if through:
                    at, is_joining = through[-1], False
                last, transit = step, False
                next_seq = seq_after(step) if through or is_drawn else None
        if is_joining:
            is_drawn = is_on_the_leg(at, mission.suffix_from, ending.place._replace(alt=at.alt))
        else:
            is_drawn = next_seq == mission.suffix_seq and comes_from(mission.suffix_from, last)
        transit = not (ending.own and bool(runs) and runs[-1].stays_put)
        if ending.open:
            yield Leg(None, at, at, transit, is_drawn=True)
        else:
            yield Leg(None, at, ending.place, transit, is_drawn and ending.own, ending)
