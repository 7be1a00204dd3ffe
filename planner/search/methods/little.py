"""Prove the best tour by Little's branch and bound, after Boyko.

Reducing the rows and columns gives a bound. The search branches on the zero whose exclusion costs
most, takes that leg first, and forbids the leg that would close a subtour. The greedy tour is the
first to beat. An iteration is one branching.
"""

from typing import NamedTuple

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import helper, lean_kernel
from planner.search.job import Job
from planner.search.methods import MethodParameters
from planner.search.methods._limits import check_size
from planner.search.methods.greedy import offer_greedy_tour

MAX_NODES = 250  # Its matrices take up to 8 n³ bytes.
_NONE = -1


class _Tree(NamedTuple):
    """The branch in hand. At depth d it has taken d legs, and its matrix has n - d rows."""

    matrices: np.ndarray
    bounds: np.ndarray
    tails: np.ndarray  # [depth, row]: the node that a row stands for
    heads: np.ndarray  # [depth, column]
    taken: np.ndarray  # [depth]: the tail of the leg that was taken there
    after: np.ndarray  # [node], along the legs taken
    before: np.ndarray


def search(job: Job, parameters: MethodParameters) -> None:
    check_size(job, "little", MAX_NODES)
    offer_greedy_tour(job)
    tree, last = _root(job.costs), len(job.costs) - 1
    allowed = 2**62 if job.iterations is None else job.iterations
    depth, to_beat = 0, job.cost
    while True:
        depth, branchings = _explore(tree, depth, to_beat, allowed - job.moves, job.deadline.limit)
        job.moves += branchings
        if depth != last:
            break
        job.offer(_tour(tree))
        to_beat = float(tree.bounds[last])
    job.optimal = depth < 0


def _root(costs: np.ndarray) -> _Tree:
    size = len(costs)
    matrices = np.empty((size, size, size))
    matrices[0] = costs
    np.fill_diagonal(matrices[0], np.inf)
    tails, heads = (np.tile(np.arange(size), (size, 1)) for _ in range(2))
    taken, after, before = (np.full(size, _NONE) for _ in range(3))
    return _Tree(matrices, np.zeros(size), tails, heads, taken, after, before)


def _tour(tree: _Tree) -> np.ndarray:
    order = [tree.heads[-1, 0]]
    while tree.after[order[-1]] != _NONE:
        order.append(tree.after[order[-1]])
    return np.array(order)


@helper
def _reduce_rows(matrix: np.ndarray, size: int) -> float:
    """Give each row a zero. Return the sum of what was taken off."""
    total = 0.0
    for row in range(size):
        least = np.inf
        for column in range(size):
            least = min(least, matrix[row, column])
        total += least
        if least != 0 and least < np.inf:
            for column in range(size):
                matrix[row, column] -= least
    return total


@helper
def _dearest_zero(matrix: np.ndarray, size: int, limit: Limit) -> tuple[int, int]:
    """The zero whose exclusion would raise the bound most."""
    best_row, best_column, most = 0, 0, -1.0
    for row in range(size):
        for column in range(size):
            if matrix[row, column] != 0:
                continue
            leaving, arriving = np.inf, np.inf
            for other in range(size):
                if other != column:
                    leaving = min(leaving, matrix[row, other])
                if other != row:
                    arriving = min(arriving, matrix[other, column])
            if leaving + arriving > most:
                best_row, best_column, most = row, column, leaving + arriving
        if size > 64 and expired(limit):  # Any zero will do, and a matrix may be all zeros.
            break
    return best_row, best_column


@helper
def _take_leg(tree: _Tree, depth: int, row: int, column: int) -> None:
    """Make the next depth the branch with this leg, and leave this depth the branch without it."""
    first, last = tree.tails[depth, row], tree.heads[depth, column]
    tree.taken[depth], tree.after[first], tree.before[last] = first, last, first
    while tree.before[first] != _NONE:
        first = tree.before[first]
    while tree.after[last] != _NONE:
        last = tree.after[last]
    parent, child, size = (
        tree.matrices[depth],
        tree.matrices[depth + 1],
        len(tree.after) - depth - 1,
    )
    closing_row, closing_column = 0, 0
    for line in range(size):
        source = line + (line >= row)
        tree.tails[depth + 1, line] = tail = tree.tails[depth, source]
        tree.heads[depth + 1, line] = head = tree.heads[depth, line + (line >= column)]
        closing_row = line if tail == last else closing_row
        closing_column = line if head == first else closing_column
        for other in range(size):
            child[line, other] = parent[source, other + (other >= column)]
    if size > 1:
        child[closing_row, closing_column] = np.inf
    parent[row, column] = np.inf
    tree.bounds[depth + 1] = tree.bounds[depth]


@lean_kernel
def _explore(
    tree: _Tree, depth: int, to_beat: float, allowed: int, limit: Limit
) -> tuple[int, int]:
    """Search on from `depth`. Return the depth at which it stopped, and how often it branched.

    That is the last depth for a tour under `to_beat`, and -1 once no branch is left.
    """
    branchings = 0
    while depth >= 0:
        size = len(tree.after) - depth
        matrix = tree.matrices[depth]
        tree.bounds[depth] += _reduce_rows(matrix, size) + _reduce_rows(matrix.T, size)
        if tree.bounds[depth] >= to_beat:
            depth -= 1
            if depth >= 0:
                tail = tree.taken[depth]
                tree.before[tree.after[tail]] = _NONE
                tree.after[tail] = _NONE
            continue
        if size == 1:
            break
        row, column = _dearest_zero(matrix, size, limit)
        if branchings >= allowed or expired(limit):
            break
        _take_leg(tree, depth, row, column)
        depth, branchings = depth + 1, branchings + 1
    return depth, branchings
