"""Reads TSPLIB instances (Reinelt, 1991) into matrices, with TSPLIB's own rounding."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# No setting of the search was chosen with these in view. Keep it so.
UNSEEN = (
    *("st70", "kroB100", "ch130", "pr136", "kroB200", "gr202", "tsp225", "pr226"),
    *("gil262", "rd400", "pr439", "att532", "ali535", "pa561", "d657", "dsj1000"),
)


@dataclass(frozen=True)
class Instance:
    name: str
    costs: np.ndarray
    optimum: float

    def excess_percent(self, order: list[int]) -> float:
        """How far above the optimum a tour is, recomputed from the matrix."""
        if sorted(order) != list(range(len(self.costs))):
            raise ValueError(f"not a tour of {self.name}")
        return 100 * (self.costs[order, np.roll(order, -1)].sum() / self.optimum - 1)


def read_group(data: Path, group: str) -> list[Instance]:
    """A group of `tsplib/optima.csv` or, for the group "atsp", all of `atsp/optima.csv`."""
    if group == "unseen":
        return _read_unseen(data / "tsplib")
    folder, suffix = (data / "atsp", "atsp") if group == "atsp" else (data / "tsplib", "tsp")
    with (folder / "optima.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row.get("group", group) == group]
    return [
        Instance(name, read_costs(folder / f"{name}.{suffix}"), float(row["optimum"]))
        for row in rows
        for name in [row["instance"]]
    ]


def _read_unseen(folder: Path) -> list[Instance]:
    """Their optima are in the file `solutions`, which comes with them."""
    optima = dict(re.findall(r"(\w+) *: *(\d+)", (folder / "solutions").read_text()))
    return [Instance(n, read_costs(folder / f"{n}.tsp"), float(optima[n])) for n in UNSEEN]


def read_costs(path: Path) -> np.ndarray:
    text = path.read_text()
    header = dict(re.findall(r"^\s*([A-Z_]+)\s*:\s*(\S+)", text, re.MULTILINE))
    size, kind = int(header["DIMENSION"]), header["EDGE_WEIGHT_TYPE"]
    if kind == "EXPLICIT":
        costs = _explicit(_section(text, "EDGE_WEIGHT"), size, header["EDGE_WEIGHT_FORMAT"])
    else:
        costs = _measured(_section(text, "NODE_COORD").reshape(size, 3)[:, 1:], kind)
    np.fill_diagonal(costs, 0)
    return costs


def _section(text: str, name: str) -> np.ndarray:
    body = re.split(r"\n\s*[A-Z]", text.partition(f"{name}_SECTION")[2])[0]
    return np.array(body.split(), float)


def _explicit(values: np.ndarray, size: int, layout: str) -> np.ndarray:
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    cells = {
        "UPPER_ROW": np.triu_indices(size, 1),
        "UPPER_DIAG_ROW": np.triu_indices(size),
        "LOWER_DIAG_ROW": np.tril_indices(size),
    }[layout]
    costs = np.zeros((size, size))
    costs[cells] = values
    return costs + costs.T


def _measured(points: np.ndarray, kind: str) -> np.ndarray:
    if kind == "GEO":
        degrees = np.trunc(points)
        lat, lon = (3.141592 * (degrees + (points - degrees) * 5 / 3) / 180).T
        across = np.cos(lon[:, None] - lon)
        cosine = (1 + across) * np.cos(lat[:, None] - lat) - (1 - across) * np.cos(
            lat[:, None] + lat
        )
        return np.floor(6378.388 * np.arccos(np.clip(cosine / 2, -1, 1)) + 1)
    x, y = points.T
    squares = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
    if kind == "EUC_2D":
        return np.floor(np.sqrt(squares) + 0.5)
    return np.ceil(np.sqrt(squares / {"CEIL_2D": 1, "ATT": 10}[kind]))
