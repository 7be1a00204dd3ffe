"""Follow mission items as a vehicle would, to get the path that the flight model flies."""

import math
from collections.abc import Iterable

from mavlink_bridge.items import Command, MissionItem
from planner.costs.flight import FlightModel, Waypoint
from planner.mission import commands
from planner.mission.model import Home, LastingState
from planner.mission.state import speed_m_s, state_after


def on_the_ground(home: Home) -> Waypoint:
    return Waypoint(home.lat, home.lon, 0.0, ground=True)


class Walk:
    """The `path` of some items, and the index in it of the point `reached` with each.

    Jumps are not followed: each item counts once.
    """

    def __init__(
        self,
        items: Iterable[MissionItem],
        start: Waypoint,
        home: Home,
        model: FlightModel,
        state: LastingState = (),
    ) -> None:
        self.path = [start]
        self.reached: list[int] = []
        self._home = home
        self._model = model
        self._speed_m_s = speed_m_s(state) or 0.0
        for item in items:
            if item.command == Command.CHANGE_SPEED:
                state = state_after([item], state)
                self._speed_m_s = speed_m_s(state) or 0.0
            elif commands.is_navigation(item):
                self._follow(item)
            self.reached.append(len(self.path) - 1)

    def _follow(self, item: MissionItem) -> None:
        at = self.path[-1]
        placed = commands.has_position(item)
        lat, lon = (item.lat, item.lon) if placed else at[:2]
        if item.command in commands.LANDINGS:
            self._land(lat, lon)
        elif item.command == Command.RETURN_TO_LAUNCH:
            if not at.ground:
                self.path += self._model.return_path(at, self._home)
        else:
            alt = at.alt
            if commands.has_altitude(item):
                alt = commands.height_m(item.alt, item.frame, self._home)
            if item.command in commands.TAKE_OFFS and self._model.performance.hovers:
                self.path.append(at := Waypoint(at.lat, at.lon, alt))
                placed = False
            wait_s = self._wait_s(item)
            if placed or (lat, lon, alt) != at[:3]:
                self.path.append(Waypoint(lat, lon, alt, self._speed_m_s, wait_s))
            elif wait_s:
                self.path[-1] = at._replace(hold_s=at.hold_s + wait_s)

    def _land(self, lat: float, lon: float) -> None:
        at = self.path[-1]
        if at.ground and (lat, lon) == at[:2]:
            return
        if self._model.performance.hovers and (lat, lon) != at[:2]:
            self.path.append(Waypoint(lat, lon, at.alt, self._speed_m_s))
        self.path.append(Waypoint(lat, lon, 0.0, self._speed_m_s, ground=True))

    def _wait_s(self, item: MissionItem) -> float:
        amount = item.params[0]
        if not 0 < amount < math.inf:
            return 0.0
        if item.command == Command.LOITER_TURNS:
            aircraft = self._model.performance
            radius_m = abs(item.params[2])
            if not 0 < radius_m < math.inf:
                radius_m = aircraft.turn_radius_m
            return amount * math.tau * radius_m / (self._speed_m_s or aircraft.speed_m_s)
        return amount if item.command == Command.NAV_DELAY else commands.hold_s(item)
