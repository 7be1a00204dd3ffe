"""The rules for a job's windows, pairs and actions that hold whoever flies it."""

from collections.abc import Iterable, Mapping

from planner.actions import Action
from planner.errors import InputError
from planner.mission.model import Stop
from planner.validation import excerpt

_MOST_NAMED = 6


def require_sound_deliveries(stops: Iterable[Stop], job: Mapping[str, Stop]) -> None:
    """Raise `InputError` for the first fault of `stops`, which are among the `job`'s."""
    rooted: set[str] = set()
    for stop in stops:
        if stop.deadline_s is not None and (stop.earliest_s or 0.0) > max(stop.deadline_s, 0.0):
            raise InputError(
                f"the window of stop {excerpt(stop.id)} ends before it starts: earliest_s is "
                f"{stop.earliest_s:g} and deadline_s is {stop.deadline_s:g}"
            )
        if stop.after is not None and stop.after not in job:
            raise InputError(
                f"stop {excerpt(stop.id)} is after {excerpt(stop.after)}, which is not in the job"
            )
        rooted |= _chain(stop, job, rooted).keys()
    _check_one_drop_a_parcel(job)


def _chain(stop: Stop, job: Mapping[str, Stop], rooted: set[str]) -> dict[str, None]:
    """The stop and those before it, back to one that is known to lead to no cycle."""
    chain = {stop.id: None}
    while stop.after and stop.after in job and stop.after not in rooted:
        stop = job[stop.after]
        if stop.id in chain:
            cycle = list(chain)[list(chain).index(stop.id) :]
            names = [*map(excerpt, cycle[:_MOST_NAMED]), *["…"] * (len(cycle) > _MOST_NAMED)]
            raise InputError(
                f"'after' makes a cycle, so none of its stops can come first: "
                f"{' after '.join(names)} after {excerpt(stop.id)}"
            )
        chain[stop.id] = None
    return chain


def _check_one_drop_a_parcel(job: Mapping[str, Stop]) -> None:
    drops: dict[str, str] = {}
    for stop in job.values():
        first = job.get(stop.after or "")
        if first and first.collect_kg and (other := drops.setdefault(first.id, stop.id)) != stop.id:
            raise InputError(
                f"stops {excerpt(other)} and {excerpt(stop.id)} are both after "
                f"{excerpt(stop.after)}, and only one can get its parcel; give each its own pick-up"
            )


def actions_in_force(stop: Stop, for_the_job: tuple[Action, ...]) -> tuple[Action, ...]:
    """A drawn waypoint gets none of the job's: it may be only a corner, and has its own items."""
    if stop.actions is None:
        return () if stop.items else for_the_job
    return stop.actions
