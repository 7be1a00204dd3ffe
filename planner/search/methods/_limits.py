"""Refuses a job that a method cannot hold."""

from planner.errors import InputError
from planner.search.job import Job
from planner.search.methods import DEFAULT_METHOD


def check_size(job: Job, method: str, max_nodes: int, remedy: str = "") -> None:
    if len(job.costs) > max_nodes:
        raise InputError(
            f"method {method} takes at most {max_nodes:,} points, the start included, and this "
            f"job has {len(job.costs):,}: {remedy}choose another method, such as {DEFAULT_METHOD}"
        )
