"""Shortens the lines of a finished route, wherever its turns already cover the ground.

Lines are laid to cover an area by themselves. Once their order is known, the way from one to the
next covers some of it a second time, and the lines can give that up.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.areas.region import swaths
from planner.areas.strips import lengths_m
from planner.costs.geometry.geodesy import Floats

COVERED_SHARE = 0.992
# How far an end may be drawn back, in swaths.
_TRIMS = np.array([0.0, 0.15, 0.3, 0.45, 0.6, 0.8, 1.1, 1.5, 2.0])
_SAMPLES_A_SWATH = 10
# A short line is left out if each metre that this saves loses less than this share of a swath.
_WORTH_FLYING = 0.15
_SHORT_LINE_SWATHS = 8.0
_TRIES = 5


class LineRun(NamedTuple):
    """Lines that are flown one after the other, between the points `before` and `after`."""

    before: Floats
    lines: Floats
    after: Floats


class SearchGround(NamedTuple):
    """The `area`, the part of it that is `wanted` covered, and where a leg is `forbidden`."""

    area: BaseGeometry
    wanted: BaseGeometry
    forbidden: BaseGeometry
    swath_m: float

    def triggers_on(self, turns: Floats) -> np.ndarray:
        """Which turns keep the camera on, and so cover ground: short, direct and over the area."""
        legs = shapely.linestrings(turns)
        is_short = lengths_m(turns) < _SHORT_LINE_SWATHS * self.swath_m
        return (
            is_short & shapely.covers(self.area, legs) & ~shapely.intersects(self.forbidden, legs)
        )

    def missed_m2(self, runs: Sequence[LineRun]) -> float:
        return self.wanted.difference(swaths(self.legs(runs), self.swath_m)).area

    def legs(self, runs: Sequence[LineRun]) -> Floats:
        """Those on which the camera is on."""
        none = np.zeros((0, 2, 2))
        turns = np.concatenate([none, *(_turns(run)[1:-1] for run in runs)])
        return np.concatenate([turns[self.triggers_on(turns)], *(run.lines for run in runs)])


def trimmed(runs: Sequence[LineRun], ground: SearchGround) -> list[LineRun]:
    """The same route with shorter lines, and without those short ones that it does not need."""
    shapely.prepare(ground[:3])
    spare_m2 = (1 - COVERED_SHARE) * ground.wanted.area
    if (room_m2 := spare_m2 - ground.missed_m2(runs)) <= 0:
        return list(runs)
    lean = _without_needless_lines(runs, ground, room_m2 / 2)
    if (lean_room_m2 := spare_m2 - ground.missed_m2(lean)) > 0:
        runs, room_m2 = lean, lean_room_m2
    saved_m, lost_m2 = _options(runs, ground)
    # Turns that lie close together share ground, so the sum of their losses is only a guess.
    best, guess_m2 = list(runs), room_m2
    for _ in range(_TRIES):
        chosen = _choose(saved_m, lost_m2, guess_m2)
        tried = _applied(runs, chosen, ground.swath_m)
        left_m2 = spare_m2 - ground.missed_m2(tried)
        if left_m2 >= 0:
            best = tried
        if left_m2 < 0.06 * spare_m2 and best is tried:
            break
        guess_m2 = lost_m2[np.arange(len(chosen)), chosen].sum() + left_m2 - 0.02 * spare_m2
    return best


def _turns(run: LineRun) -> Floats:
    """The way to each line, and the way from the last."""
    return np.vstack([run.before, *run.lines, run.after]).reshape(-1, 2, 2)


def _without_needless_lines(
    runs: Sequence[LineRun], ground: SearchGround, room_m2: float
) -> list[LineRun]:
    runs, swath_m = list(runs), ground.swath_m
    legs = ground.legs(runs)
    for number, run in enumerate(runs):
        index = 0
        while index < len(run.lines) > 1:
            line, turns = run.lines[index], _turns(run)
            start, end = turns[index, 0], turns[index + 1, 1]
            index += 1
            if np.hypot(*(line[1] - line[0])) > _SHORT_LINE_SWATHS * swath_m:
                continue
            old = np.array([turns[index - 1], line, turns[index]])
            others = legs[~(legs[:, None] == old).all(axis=(2, 3)).any(axis=1)]
            new = np.array([[start, end]])
            points = _samples(old, others, ground)
            lost = _is_seen(points, old, swath_m).any(0) & ~_is_seen(points, new, swath_m)[0]
            lost_m2 = lost.sum() * (swath_m / _SAMPLES_A_SWATH) ** 2
            saved_m = lengths_m(old).sum() - lengths_m(new)[0]
            is_needless = lost_m2 <= min(_WORTH_FLYING * swath_m * saved_m, room_m2)
            if is_needless and 1 < index < len(run.lines) and ground.triggers_on(new)[0]:
                index, room_m2 = index - 1, room_m2 - lost_m2
                runs[number] = run = run._replace(lines=np.delete(run.lines, index, axis=0))
                legs = np.concatenate([others, new])
    return runs


def _options(runs: Sequence[LineRun], ground: SearchGround) -> tuple[Floats, Floats]:
    """For each turn, and each pair of trims at its two ends: the metres saved and the area lost."""
    swath_m, legs = ground.swath_m, ground.legs(runs)
    saved_m, lost_m2 = [], []
    for run in runs:
        fixed = [np.array([point, point]) for point in (run.before, run.after)]
        for last, then in pairwise([fixed[0], *run.lines, fixed[1]]):
            ends, starts = _drawn_back(last[::-1], swath_m), _drawn_back(then, swath_m)
            pairs = np.stack(np.broadcast_arrays(ends[:, None], starts), axis=2).reshape(-1, 2, 2)
            is_between_lines = last is not fixed[0] and then is not fixed[1]
            counts = ground.triggers_on(pairs) & is_between_lines
            stubs = np.array([[ends[0], ends[-1]], [starts[0], starts[-1]]])
            own = np.array([last, then, pairs[0]])
            others = legs[~(legs[:, None] == own).all(axis=(2, 3)).any(axis=1)]
            points = _samples(np.concatenate([stubs, pairs[: int(counts[0])]]), others, ground)
            inbound = _is_seen(points, np.stack(np.broadcast_arrays(last[0], ends), 1), swath_m)
            outbound = _is_seen(points, np.stack(np.broadcast_arrays(then[1], starts), 1), swath_m)
            seen = (inbound[:, None] | outbound).reshape(len(pairs), -1)
            seen |= _is_seen(points, pairs, swath_m) & counts[:, None]
            trims_m = [np.linalg.norm(each - each[0], axis=1) for each in (ends, starts)]
            saved = np.add.outer(*trims_m).ravel() - lengths_m(pairs) + lengths_m(pairs[:1])
            ways = np.asarray(shapely.linestrings(pairs))
            needs_detour = np.asarray(shapely.intersects(ground.forbidden, ways))
            saved[needs_detour > needs_detour[0]] = -np.inf
            saved_m.append(saved)
            lost_m2.append((seen[0].sum() - seen.sum(axis=1)) * (swath_m / _SAMPLES_A_SWATH) ** 2)
    return np.array(saved_m), np.array(lost_m2)


def _choose(saved_m: Floats, lost_m2: Floats, room_m2: float) -> np.ndarray:
    """The option at each turn, at the lowest price on lost area that keeps within `room_m2`."""
    low, high, turns = -8.0, 8.0, np.arange(len(saved_m))
    for _ in range(20):
        price = (low + high) / 2
        chosen = (saved_m - np.exp(price) * lost_m2).argmax(axis=1)
        low, high = (low, price) if lost_m2[turns, chosen].sum() <= room_m2 else (price, high)
    return (saved_m - np.exp(high) * lost_m2).argmax(axis=1)


def _applied(runs: Sequence[LineRun], chosen: np.ndarray, swath_m: float) -> list[LineRun]:
    result, at = [], 0
    at_ends, at_starts = np.divmod(chosen, len(_TRIMS))
    for run in runs:
        lines = [
            (_drawn_back(line, swath_m)[start], _drawn_back(line[::-1], swath_m)[end])
            for line, start, end in zip(run.lines, at_starts[at:], at_ends[at + 1 :], strict=False)
        ]
        result.append(run._replace(lines=np.array(lines)))
        at += len(lines) + 1
    return result


def _drawn_back(line: Floats, swath_m: float) -> Floats:
    """Where the line's start would be after each of the trims. It keeps a tenth of its length."""
    span = line[1] - line[0]
    shares = np.minimum(_TRIMS * swath_m / max(np.hypot(*span), 1e-9), 0.45)
    return line[0] + shares[:, None] * span


def _samples(near: Floats, others: Floats, ground: SearchGround) -> Floats:
    """Points on a grid over the wanted ground that is `near` some legs, and no other leg sees."""
    swath_m = ground.swath_m
    step_m, corners = swath_m / _SAMPLES_A_SWATH, near.reshape(-1, 2)
    # A grid that is square to the lines would sample the edge of a swath unevenly.
    axes = np.array([[0.8, 0.6], [-0.6, 0.8]]) * step_m
    cells = []
    for leg in near:
        count = int(np.hypot(*(leg[1] - leg[0])) / swath_m * 2) + 2
        centres = np.rint(np.linspace(leg[0], leg[1], count) @ axes.T / step_m**2)
        reach = np.arange(-_SAMPLES_A_SWATH * 0.7, _SAMPLES_A_SWATH * 0.7 + 1)
        cells.append(((centres @ [1, 1j])[:, None, None] + reach[:, None] + 1j * reach).ravel())
    grid = np.unique(np.concatenate(cells))
    points = np.column_stack([grid.real, grid.imag]) @ axes
    points = points[shapely.contains_xy(ground.wanted, *points.T)]
    reach_m = np.linalg.norm(corners - corners.mean(0), axis=1).max() + swath_m * 1.5
    others = others[_is_seen(corners.mean(0)[None], others, 2 * reach_m)[:, 0]]
    return points[~_is_seen(points, others, swath_m).any(axis=0)]


def _is_seen(points: Floats, legs: Floats, swath_m: float) -> np.ndarray:
    """By leg and point, whether the point is within half a swath of the leg."""
    start, end = (legs @ [1, 1j]).T[..., None]
    offsets, span = points @ [1, 1j] - start, end - start
    shares = ((offsets * span.conj()).real / np.maximum(abs(span) ** 2, 1e-12)).clip(0, 1)
    apart = offsets - shares * span
    return apart.real**2 + apart.imag**2 <= (swath_m / 2) ** 2
