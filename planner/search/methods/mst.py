"""Visit Prim's spanning tree in preorder (Approx-TSP), after Boyko.

On symmetric costs that keep the triangle inequality, a closed tour is at most twice the best. On
others the tree grows by the cheapest leg that leaves it.
"""

import numpy as np

from planner.search.job import Job
from planner.search.methods import MethodParameters
from planner.search.methods._repair import offer_repaired
from planner.search.tour.spanning import grow_tree


def search(job: Job, parameters: MethodParameters) -> None:
    size = len(job.costs)
    nodes, parents = np.roll(np.arange(size), -job.start), np.empty(size, np.int64)
    grow_tree(job.costs, np.zeros(size), nodes, parents, np.empty(size), job.deadline.limit)
    offer_repaired(job, _preorder(nodes.tolist(), parents.tolist()))
    job.stalled = not job.deadline.expired


def _preorder(nodes: list[int], parents: list[int]) -> np.ndarray:
    """From the first node, with each node's children in the order in which they joined."""
    children: list[list[int]] = [[] for _ in nodes]
    for node, parent in zip(nodes[1:], parents[1:], strict=True):
        children[parent].append(node)
    order, waiting = [], nodes[:1]
    while waiting:
        order.append(waiting.pop())
        waiting += reversed(children[order[-1]])
    return np.array(order)
