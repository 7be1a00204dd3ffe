"""The endpoints of a cost table, each in a row of its own, with a stamp that marks its changes."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from planner.costs.geometry.geodesy import Flags, Floats, Indices, geocentric
from planner.costs.matrices import with_room
from planner.errors import InputError

MAX_ENDPOINTS = 120_000


class Endpoint(NamedTuple):
    """An end of legs. `speed_m_s` is that of the legs into it, and 0 means the cruise.

    A stop cannot be reached inside a zone or its margin. A place that `is_fixed` (home, the drone,
    a landing) cannot be skipped, so it is left and reached by the shortest way.
    A leg that we invent passes `rise_m` above the place, and changes height there on the spot.
    """

    lat: float
    lon: float
    alt: float
    speed_m_s: float = 0.0
    is_fixed: bool = False
    rise_m: float = 0.0

    @property
    def leg_alt_m(self) -> float:
        return self.alt + self.rise_m


class EndpointArrays(NamedTuple):
    """Endpoints by row. `points` are geocentric, with the shape (3, n)."""

    points: Floats
    leg_alt_m: Floats
    rise_m: Floats
    speed_m_s: Floats
    is_fixed: Flags


class EndpointRows:
    """Rows have no gaps: the last row moves into the place of one that is removed."""

    def __init__(self) -> None:
        self.keys: list[Hashable] = []
        self.row_of: dict[Hashable, int] = {}
        self.by_row: list[Endpoint] = []
        self.version = 0
        self._changed: set[int] = set()
        self._stamps = np.zeros(0, dtype=np.intp)
        self._values = np.zeros((0, 7))

    def _remove(self, key: Hashable) -> None:
        row = self.row_of.pop(key)
        last_key, last_place = self.keys.pop(), self.by_row.pop()
        self._changed.discard(len(self.keys))
        self.version += 1
        if row < len(self.keys):
            self._write(row, last_key, last_place)

    def replace(self, places: Mapping[Hashable, Endpoint]) -> None:
        """Change as few rows as will leave exactly these places."""
        if (count := len(places)) > MAX_ENDPOINTS:
            limit = f"the limit is {MAX_ENDPOINTS:,}; split it"
            raise InputError(f"the job has {count:,} points, and {limit}")
        gone = [key for key in self.keys if key not in places]
        row_of, by_row = self.row_of, self.by_row
        for key, place in places.items():
            if (row := row_of.get(key)) is None and gone:
                self._write(row_of.pop(gone.pop()), key, place)
            elif row is None:
                self.keys.append(key)
                by_row.append(place)
                self._write(len(by_row) - 1, key, place)
            elif by_row[row] != place:
                self._write(row, key, place)
        for key in reversed(gone):
            self._remove(key)

    def _write(self, row: int, key: Hashable, place: Endpoint) -> None:
        self.keys[row], self.by_row[row], self.row_of[key] = key, place, row
        self._changed.add(row)
        self.version += 1

    def arrays(self) -> tuple[Indices, EndpointArrays]:
        """The stamps, and the places."""
        count = len(self.keys)
        if self._changed:
            rows = list(self._changed)
            lat, lon, *rest = np.array([self.by_row[row] for row in rows], float).T
            self._stamps = with_room(self._stamps, count)
            self._values = with_room(self._values, count)
            self._stamps[rows] = self.version
            self._values[rows] = np.vstack([geocentric(lat, lon), *rest]).T
            self._changed.clear()
        values = np.ascontiguousarray(self._values[:count].T)
        alt, speed_m_s, is_fixed, rise_m = values[3:]
        places = EndpointArrays(values[:3], alt + rise_m, rise_m, speed_m_s, is_fixed > 0)
        return self._stamps[:count], places
