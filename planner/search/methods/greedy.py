"""From the start, always go to the nearest node not yet visited."""

from planner.search.clock import NEVER_NS, Limit
from planner.search.job import Job
from planner.search.methods import MethodParameters
from planner.search.tour.construction import nearest_neighbour


def search(job: Job, parameters: MethodParameters) -> None:
    offer_greedy_tour(job)
    job.stalled = not job.deadline.cancelled


def offer_greedy_tour(job: Job) -> None:
    """A job with no tour gets this one however short its budget is."""
    if len(job.order) and job.deadline.expired:
        return
    limit = job.deadline.limit if len(job.order) else Limit(NEVER_NS, job.deadline.limit.cancelled)
    if job.offer(nearest_neighbour(job.costs, job.start, limit)):
        job.changed = None  # The tour that was given is not good after all.
