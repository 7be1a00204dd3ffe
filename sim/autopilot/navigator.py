"""Flies a stored mission item by item. Each firmware adds its own habits in a subclass."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from mavlink_bridge.items import Command, Frame, MissionItem
from sim.autopilot import program
from sim.geography import Vector
from sim.physics.airframe import Airframe, Phase, Script
from sim.physics.motion import Handling, Stroke
from sim.truth import Truth, Visit

SetOff = Callable[[float, Vector, float, Handling], Stroke]
"""A way to begin a leg: `Motion.restart` or `Motion.steer`."""

_LEAST_ITEM_S = 0.0025  # one turn of the autopilot's loop, so that a loop of jumps takes time


class Navigator(ABC):
    """`index` is the item being flown. `active` is that item as it was when it was begun."""

    def __init__(self, airframe: Airframe, truth: Truth) -> None:
        self.items: list[MissionItem] = []
        self.index = 0
        self.active: MissionItem | None = None
        self.finished = False
        self.jumps: program.JumpCounts = {}
        self.speed_m_s: float | None = None
        self._airframe = airframe
        self._truth = truth
        self._set_off: SetOff | None = None
        self._onward: tuple[Vector, float, Stroke] | None = None

    def fly(self, set_off: SetOff) -> None:
        """Begin, or begin again, at the present index."""
        self.finished = False
        self.active = self._onward = None
        self._set_off = set_off
        self._airframe.follow(self._run())

    def rewind(self) -> None:
        self.index, self.finished, self.speed_m_s = 0, False, None
        self.jumps.clear()

    @property
    def is_endless(self) -> bool:
        """Whether the list has a loiter or a loop that only a pilot can end."""
        return any(
            item.command == Command.LOITER_UNLIMITED
            or (item.command in program.JUMPS and item.params[1] < 0)
            for item in self.items
        )

    def route_ahead(self) -> list[MissionItem]:
        if self.finished and self._airframe.phase != Phase.ON_GROUND:
            return []
        if self.finished:
            ahead: Iterable[MissionItem] = program.items_from(self.items, 0, {})
        elif self.active:
            ahead = chain([self.active], self._items_after_this())
        else:
            ahead = program.items_from(self.items, self.index, self.jumps)
        route: list[MissionItem] = []
        for item in ahead:
            if item.command in program.NAVIGATION:
                if route and self._ends_flight(route[-1], item):
                    break
                route.append(item)
        return route

    @abstractmethod
    def _ends_flight(self, item: MissionItem, following: MissionItem) -> bool:
        """Whether nothing is flown after `item`."""

    @abstractmethod
    def _act(self, item: MissionItem) -> Script:
        """Carry out an item that does not move the vehicle."""

    @abstractmethod
    def _navigate(self, item: MissionItem) -> Script:
        """Carry out an item that does."""

    @abstractmethod
    def _arrival_s(self, item: MissionItem, goal: Vector, passing_s: float) -> float:
        """When a waypoint counts as reached, given when the vehicle is nearest to it."""

    @abstractmethod
    def _finish(self) -> None:
        """There are no more items."""

    def _run(self) -> Script:
        while self.index < len(self.items):
            item = self.items[self.index]
            if item.command in program.NAVIGATION:
                self.active = item
                yield from self._navigate(item)
                self.active = None
                self.index += 1
            else:
                yield from self._act(item)
                if item.command in program.JUMPS:
                    yield from self._airframe.wait(_LEAST_ITEM_S)
                if self.index < len(self.items):
                    self.index = program.index_after(self.items, self.index, self.jumps)
        if self._onward or self._set_off:
            yield from self._airframe.hover()
        self.finished = True
        self._finish()

    def _perform(self, index: int, item: MissionItem) -> None:
        self.speed_m_s = program.speed_set_by(item) or self.speed_m_s
        self._truth.actions.append(self._visit(index, item))

    def _fly_item(self, item: MissionItem) -> Script:
        """Every navigation item but the return, as both firmwares fly it."""
        airframe = self._airframe
        if item.command in program.WAYPOINTS:
            yield from self._fly_leg(item, self._goal(item))
            yield from airframe.wait(program.hold_s(item))
            self._truth.visits.append(self._visit(self.index, item))
            return
        if item.command in program.LANDINGS:
            if (item.lat or item.lon) and airframe.phase != Phase.ON_GROUND:
                yield from self._fly_leg(item, self._goal(item).at_height(airframe.point.up))
            yield from airframe.land()
        elif item.command in program.TAKEOFFS:
            yield from airframe.take_off(self._goal(item).up)
        else:
            yield from airframe.hover()
            yield from airframe.wait(program.hold_s(item))
        self._set_off = self._onward = None

    def _fly_leg(self, item: MissionItem, goal: Vector) -> Script:
        airframe = self._airframe
        stroke = self._begin_leg(goal)
        while True:
            passing_s = self._plan_corner(item, goal) or stroke.end_s
            arrival_s = max(airframe.now + _LEAST_ITEM_S, self._arrival_s(item, goal, passing_s))
            yield arrival_s
            if airframe.now >= arrival_s:
                return
            self._set_off = airframe.motion.steer
            stroke = self._begin_leg(goal)

    def _begin_leg(self, goal: Vector) -> Stroke:
        airframe, wanted_m_s = self._airframe, self._wanted_m_s
        set_off, onward = self._set_off, self._onward
        self._set_off = self._onward = None
        if onward and not set_off:
            if onward[:2] == (goal, wanted_m_s):
                return onward[2]
            set_off = airframe.motion.steer
        leg = (goal, airframe.speed_m_s(airframe.point, goal, wanted_m_s), airframe.limits.handling)
        if set_off:
            return set_off(airframe.now, *leg)
        return airframe.motion.round_corner(airframe.now, *leg)[0]

    def _plan_corner(self, item: MissionItem, corner: Vector) -> float | None:
        """If the vehicle need not stop here, plan the next leg and say when it passes."""
        if item.command not in (Command.WAYPOINT, Command.SPLINE_WAYPOINT) or program.hold_s(item):
            return None
        airframe, wanted_m_s = self._airframe, self._wanted_m_s
        for following in self._items_after_this():
            wanted_m_s = program.speed_set_by(following) or wanted_m_s
            if following.command in program.NAVIGATION:
                break
        else:
            return None
        if following.command not in program.WAYPOINTS or not (following.lat or following.lon):
            return None
        goal = self._goal(following)
        speed_m_s = airframe.speed_m_s(corner, goal, wanted_m_s)
        stroke, passing_s = airframe.motion.round_corner(
            airframe.now, goal, speed_m_s, airframe.limits.handling
        )
        self._onward = (goal, wanted_m_s, stroke)
        return passing_s

    @property
    def _wanted_m_s(self) -> float:
        return self.speed_m_s or self._airframe.limits.speed_m_s

    def _items_after_this(self) -> Iterator[MissionItem]:
        return program.items_from(self.items, self.index + 1, self.jumps)

    def _goal(self, item: MissionItem) -> Vector:
        """An item's place. A zero position or height means the present one."""
        here = self._airframe.point
        up = item.alt - self._airframe.elevation_m if item.frame == Frame.SEA_LEVEL else item.alt
        up = max(0.0, up) if item.alt else here.up
        if item.lat or item.lon:
            return self._airframe.map.point(item.lat, item.lon, up)
        return here.at_height(up)

    def _visit(self, index: int, item: MissionItem) -> Visit:
        airframe = self._airframe
        return Visit(airframe.now, index, item, airframe.fix(airframe.now, airframe.point))
