"""Follow mission items as a vehicle would, to get the path that the flight model flies."""

import math
from collections.abc import Iterable

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import LANDINGS, TAKEOFFS, is_navigation
from planner.costs.endpoints import Place
from planner.costs.flight.model import FlightModel, Waypoint
from planner.mission import commands, state
from planner.mission.model import Home, Stop
from planner.mission.state import Setting, setting_of


def on_the_ground(home: Home) -> Waypoint:
    return Waypoint(home.lat, home.lon, 0.0, ground=True)


class Walk:
    """A `path` that grows as items are followed. Jumps are not: each item counts once."""

    def __init__(self, start: Waypoint, home: Home, model: FlightModel) -> None:
        self.path = [start]
        self._home = home
        self._model = model
        self._speed_m_s = 0.0

    def follow(self, items: Iterable[MissionItem], speed_m_s: float = 0.0) -> list[Waypoint]:
        """Run items, starting with this speed in force or else the cruise. Return the path."""
        self._speed_m_s = speed_m_s
        for item in items:
            if setting_of(item) is Setting.SPEED:
                self._speed_m_s = state.speed_m_s((item,)) or 0.0
            elif is_navigation(item):
                self._follow(item)
        return self.path

    def stop_at(self, stop: Stop, place: Place) -> None:
        """Fly to a drawn stop, and do its actions."""
        first = stop.items[0]
        self._speed_m_s = place.speed_m_s
        wait_s = stop.hold_s + (self._wait_s(first) if first.command == Command.LOITER_TURNS else 0)
        self.path.append(Waypoint(*place[:4], wait_s))
        self.follow(stop.items[1:], place.speed_m_s)

    def _follow(self, item: MissionItem) -> None:
        at = self.path[-1]
        placed = commands.has_position(item)
        lat, lon = (item.lat, item.lon) if placed else at[:2]
        if item.command in LANDINGS:
            self._land(lat, lon)
        elif item.command == Command.RETURN_TO_LAUNCH:
            if not at.ground:
                self.path += self._model.return_path(at, self._home)
        else:
            alt = at.alt
            if commands.has_altitude(item):
                alt = commands.height_m(item.alt, item.frame, self._home)
            if item.command in TAKEOFFS and self._model.performance.hovers:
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
