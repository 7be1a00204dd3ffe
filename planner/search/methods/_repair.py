"""Takes the missing legs out of a tour that a method built without regard to them."""

import numpy as np

from planner.search.job import Job
from planner.search.tour.construction import insert_cheapest


def offer_repaired(job: Job, order: np.ndarray) -> None:
    """Offer a tour and, if it lacks legs, the same with the nodes beyond them put elsewhere."""
    job.offer(order)
    if job.cost < np.inf or job.deadline.expired:
        return
    kept: list[int] = [order[0]]
    stranded: list[int] = []
    for node in order[1:]:
        (kept if job.costs[kept[-1], node] < np.inf else stranded).append(node)
    while len(kept) > 1 and job.costs[kept[-1], kept[0]] == np.inf:
        stranded.append(kept.pop())
    repaired = np.array(kept + stranded, np.int64)
    for placed in range(len(kept), len(repaired)):
        if job.deadline.expired:
            return
        insert_cheapest(job.costs, repaired[: placed + 1], placed)
    job.offer(repaired)
