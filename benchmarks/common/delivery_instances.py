"""Reads delivery instances, and checks routes against them without any solver's help."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

GROUPS = ("capacity", "windows", "single", "pairs")
# PyVRP and VROOM take whole numbers, so every solver gets unrounded figures in thousandths.
_SCALE = 1000

Routes = list[list[int]]


@dataclass(frozen=True)
class Instance:
    """All figures are whole numbers. Travel time is the cost, and node 0 is the depot."""

    name: str
    best_known: float
    costs: np.ndarray
    demands: np.ndarray | None = None
    capacity: int | None = None
    windows: np.ndarray | None = None
    service: np.ndarray | None = None
    pairs: list[tuple[int, int, int]] | None = None
    vehicles: int | None = None

    def cost(self, routes: Routes) -> float:
        """The total cost, or inf if a stop is missed or a rule is broken."""
        routes = [route for route in routes if route]
        visits = sorted(stop for route in routes for stop in route)
        if visits != list(range(1, len(self.costs))) or len(routes) > (self.vehicles or math.inf):
            return math.inf
        if not all(self._is_on_time(route) and self._can_carry(route) for route in routes):
            return math.inf
        return float(sum(self.costs[[0, *route], [*route, 0]].sum() for route in routes))

    def _is_on_time(self, route: list[int]) -> bool:
        if self.windows is None:
            return True
        clock = self.windows[0, 0]
        for here, there in zip([0, *route], [*route, 0], strict=True):
            clock += self.costs[here, there] + (0 if self.service is None else self.service[here])
            clock = max(clock, self.windows[there, 0])
            if clock > self.windows[there, 1]:
                return False
        return True

    def _can_carry(self, route: list[int]) -> bool:
        if self.demands is not None:
            return self.demands[route].sum() <= self.capacity
        change = np.zeros(len(route))
        for pickup, drop, load in self.pairs or ():
            if pickup in route:
                if drop not in route[route.index(pickup) :]:
                    return False
                change[route.index(pickup)], change[route.index(drop)] = load, -load
        return change.cumsum().max() <= (self.capacity or 0)


def read_group(data: Path, group: str) -> list[Instance]:
    """The instances in one folder of `deliveries/`, in the order of `best.csv`."""
    with (data / "deliveries" / "best.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(f"{group}/")]
    read = dict(zip(GROUPS, (_vrplib, _solomon, _single_vehicle, _li_lim), strict=True))[group]
    return [read(data / "deliveries" / row["file"], float(row["best_known"])) for row in rows]


def _number_rows(path: Path) -> list[list[float]]:
    lines = (line.split() for line in path.read_text().splitlines())
    return [[*map(float, words)] for words in lines if words and words[0][0].isdigit()]


def _whole(values: np.ndarray) -> np.ndarray:
    return np.rint(values).astype(np.int64)


def _distances(points: np.ndarray) -> np.ndarray:
    return _whole(np.linalg.norm(points[:, None] - points, axis=2))


def _vrplib(path: Path, best: float) -> Instance:
    rows = _number_rows(path)
    points = np.array([row[1:] for row in rows if len(row) == 3])
    demands = _whole(np.array([row[1] for row in rows if len(row) == 2]))
    capacity = int(path.read_text().partition("CAPACITY :")[2].split()[0])
    return Instance(path.stem, best, _distances(points), demands, capacity)


def _solomon(path: Path, best: float) -> Instance:
    (vehicles, capacity), *rows = _number_rows(path)
    table = _whole(np.array(rows))
    costs, times = _distances(_SCALE * table[:, 1:3]), _SCALE * table[:, 4:7]
    figures = table[:, 3], int(capacity), times[:, :2], times[:, 2]
    return Instance(path.stem, _SCALE * best, costs, *figures, vehicles=int(vehicles))


def _single_vehicle(path: Path, best: float) -> Instance:
    count, *numbers = _whole(np.concatenate(_number_rows(path)))
    costs, windows = np.split(numbers, [count * count])
    costs = costs.reshape(count, count)
    np.fill_diagonal(costs, 0)
    return Instance(path.stem, best, costs, windows=windows.reshape(count, 2), vehicles=1)


def _li_lim(path: Path, best: float) -> Instance:
    (vehicles, capacity, _), *rows = _number_rows(path)
    table = _whole(np.array(rows))
    costs, times = _distances(_SCALE * table[:, 1:3]), _SCALE * table[:, 4:7]
    pairs = [(row[0], row[8], row[3]) for row in table.tolist() if row[8]]
    figures = None, int(capacity), times[:, :2], times[:, 2], pairs
    return Instance(path.stem, _SCALE * best, costs, *figures, int(vehicles))
