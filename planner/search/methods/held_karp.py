"""Prove the best tour by dynamic programming over subsets (Held and Karp).

The work is fixed by the size, so `iterations` only takes the clock away.
"""

from typing import Annotated

import msgspec
import numpy as np

from planner.errors import InputError
from planner.search.clock import Limit, expired
from planner.search.jit import lean_kernel
from planner.search.job import Job
from planner.search.methods import MethodParameters
from planner.search.methods._limits import check_size
from planner.search.methods.greedy import offer_greedy_tour


class HeldKarpParameters(MethodParameters, frozen=True):
    memory_mb: Annotated[int, msgspec.Meta(ge=1, le=65_536)] = 256
    """The most that the table may take. Each further point a little more than doubles it."""


def search(job: Job, parameters: HeldKarpParameters) -> None:
    check_size(job, "held-karp", _most_nodes(parameters.memory_mb), "raise memory_mb, or ")
    offer_greedy_tour(job)
    offer_best_tour(job, job.deadline.limit)


def offer_best_tour(job: Job, limit: Limit) -> None:
    """Offer nothing if the limit comes first."""
    others = len(job.costs) - 1  # Paths leave from the last node, which needs no bit.
    into = np.ascontiguousarray(job.costs.T)
    try:
        table = np.empty((1 << others, others))
    except MemoryError:
        raise InputError("method held-karp found too little memory: lower memory_mb") from None
    if _fill(into, table, limit):
        job.offer(_trace_back(into, table))
        job.optimal = True


def _most_nodes(memory_mb: int) -> int:
    return 1 + max(others for others in range(40) if 8 * others << others <= memory_mb * 10**6)


@lean_kernel
def _fill(into: np.ndarray, table: np.ndarray, limit: Limit) -> bool:
    """Make `table[subset, end]` the cheapest path through `subset` to `end`, if time allows."""
    others = table.shape[1]
    for subset in range(1, len(table)):
        if subset % 256 == 0 and expired(limit):
            return False
        for end in range(others):
            rest, cheapest = subset & ~(1 << end), np.inf
            if rest == 0:
                cheapest = into[end, others]
            elif rest != subset:
                for previous in range(others):
                    through = table[rest, previous] + into[end, previous]
                    if through < cheapest:  # The diagonal may hold NaN, which is never less.
                        cheapest = through
            table[subset, end] = cheapest
    return True


def _trace_back(into: np.ndarray, table: np.ndarray) -> np.ndarray:
    left, subset = list(range(table.shape[1])), len(table) - 1
    backwards = [len(left)]
    while left:
        previous = left.pop((table[subset, left] + into[backwards[-1], left]).argmin())
        backwards.append(previous)
        subset ^= 1 << previous
    return np.array(backwards[::-1])
