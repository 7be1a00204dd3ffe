"""Flies a stored mission item by item. Each firmware adds its own habits in a subclass."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain

from mavlink_bridge.items import Command, MissionItem
from sim.autopilot import program
from sim.geography import Vector
from sim.physics.airframe import Airframe, Phase, Script
from sim.truth import Truth, Visit

LEAST_ITEM_S = 0.0025  # one turn of the autopilot's loop, so that a loop of jumps takes time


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

    def fly(self) -> None:
        """Begin, or begin again, at the present index."""
        self.finished, self.active = False, None
        self._forget_leg()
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
    def _fly_leg(self, item: MissionItem, goal: Vector) -> Script:
        """Fly until the goal counts as reached."""

    @abstractmethod
    def _forget_leg(self) -> None:
        """The next leg does not follow on from the last."""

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
                    yield from self._airframe.wait(LEAST_ITEM_S)
                if self.index < len(self.items):
                    self.index = program.index_after(self.items, self.index, self.jumps)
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
        self._forget_leg()

    def _following(self, item: MissionItem) -> tuple[Vector, float] | None:
        """The place and the speed of the next leg, if the vehicle need not stop before it."""
        if item.command not in (Command.WAYPOINT, Command.SPLINE_WAYPOINT) or program.hold_s(item):
            return None
        wanted_m_s = self._wanted_m_s
        for following in self._items_after_this():
            wanted_m_s = program.speed_set_by(following) or wanted_m_s
            if following.command in program.WAYPOINTS and (following.lat or following.lon):
                return self._goal(following), wanted_m_s
            if following.command in program.NAVIGATION or self._wait_s(following):
                break
        return None

    def _wait_s(self, item: MissionItem) -> float:
        """How long an item that does not move the vehicle holds the mission up."""
        return 0.0

    @property
    def _wanted_m_s(self) -> float:
        return self.speed_m_s or self._airframe.limits.speed_m_s

    def _items_after_this(self) -> Iterator[MissionItem]:
        return program.items_from(self.items, self.index + 1, self.jumps)

    def _goal(self, item: MissionItem) -> Vector:
        """An item's place. A zero position or height means the present one."""
        place = self._airframe.place(item)
        if not item.alt:
            return place.at_height(self._airframe.point.up)
        # Flat ground cannot be hit: a file's elevations need not be those of the simulated field.
        return place if self._airframe.has_terrain else place.at_height(max(0.0, place.up))

    def _visit(self, index: int, item: MissionItem) -> Visit:
        airframe = self._airframe
        return Visit(airframe.now, index, item, airframe.fix(airframe.now, airframe.point))
