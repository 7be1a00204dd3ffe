"""A matrix of estimated legs, corrected by the routes that have been evaluated exactly."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from planner.costs.geometry.geodesy import Floats, Indices


class Measured(NamedTuple):
    """A route through `nodes`, with the exact running `totals` at the ends of the legs `at`."""

    nodes: Indices
    at: list[int]
    totals: list[float]


class _Lesson(NamedTuple):
    legs: tuple[Indices, Indices]
    estimated: Floats
    exact: Floats


class LegMatrix:
    """`values` times `scale` is the best guess at each leg.

    An estimate cannot know the corners at a leg's ends, so it errs both on the whole and leg by
    leg. `scale` corrects the first. A leg that was evaluated holds its exact figure, so the search
    does not propose a route again that has proved too long.
    """

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.scale = 1.0
        self._ratio = 1.0
        self._lessons: list[_Lesson] = []

    def learn(self, routes: Iterable[Measured]) -> None:
        for lesson in self._lessons:
            self.values[lesson.legs] = lesson.estimated
        latest = list(filter(None, map(self._lesson, routes)))
        if latest:
            exact = sum(lesson.exact.sum() for lesson in latest)
            self._ratio = float(exact / sum(lesson.estimated.sum() for lesson in latest))
        self._lessons += latest
        self.guess(0.0, 0.0)

    def guess(self, discount: float, margin: float) -> None:
        """Take a share off the legs that have not been evaluated, and add a share to all."""
        self.scale = self._ratio * (1 - discount) * (1 + margin)
        for lesson in self._lessons:
            self.values[lesson.legs] = lesson.exact / (self._ratio * (1 - discount))

    def _lesson(self, route: Measured) -> _Lesson | None:
        """Between two exact totals, the legs share the difference as their estimates do."""
        legs = route.nodes[:-1], route.nodes[1:]
        estimated = self.values[legs]
        running = np.concatenate([[0.0], estimated]).cumsum()
        if not 0 < running[-1] < np.inf:
            return None
        exact = np.interp(running, [0.0, *running[1:][route.at]], [0.0, *route.totals])
        return _Lesson(legs, estimated, np.diff(exact))
