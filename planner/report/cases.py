"""Turns a mission, a point file or a cost matrix into a single tour to try methods on."""

from pathlib import Path

import numpy as np

from planner import ground
from planner.config import Config
from planner.errors import InputError
from planner.formats.document import Document, ReadOptions
from planner.formats.reading import read_file
from planner.formats.text import printable
from planner.report.trials import MAX_NODES, Case
from planner.routing.router import Router


def read_case(path: str, options: ReadOptions, config: Config, choices: ground.Choices) -> Case:
    """A mission has the costs that `plan` searches, with its visits in any order on one battery."""
    document = read_file(path, ground.with_defaults(options, config))
    name = printable(Path(document.name).name)
    if not document.table:
        _check_size(name, len(document.mission.stops))
        return _mission_case(name, document, options, config, choices)
    if choices != ground.Choices():
        raise InputError(f"{name}: holds costs, not places, so --wind and --zones do not apply")
    _check_size(name, len(document.table.names))
    return Case(name, document.table.costs, document.table.points)


def _check_size(name: str, size: int) -> None:
    if size > MAX_NODES:
        raise InputError(f"{name}: has {size:,} points, and the limit is {MAX_NODES:,}; split it")


def _mission_case(
    name: str, document: Document, options: ReadOptions, config: Config, choices: ground.Choices
) -> Case:
    _, problem = ground.pose(document, options, config, choices)
    instance = Router().instance(problem, as_given=True)
    if len(instance.visits) < 2:
        raise InputError(
            f"{name}: has fewer than two stops or blocks to fly, so no order to choose"
        )
    estimates = instance.estimates
    nodes = np.array([estimates.start(0), *range(len(instance.visits)), estimates.end(0)])
    costs = estimates.matrix("cost", 0)[np.ix_(nodes, nodes)]
    return Case(name, costs, estimates.points[nodes], end=len(nodes) - 1)
