"""What a request's function is given, and what it returns."""

from typing import NamedTuple

from planner.config import JobSettings
from planner.daemon.fleet.availability import Fleet
from planner.daemon.job.model import FlightJob
from planner.daemon.replan.approval import Approvals
from planner.daemon.replan.trigger import Trigger
from planner.daemon.requests.files import ReadFile
from planner.errors import InputError
from planner.mission.camera import Camera


class Conflict(InputError):
    """The request is well formed, but does not fit the job or the vehicles as they are now."""


class RequestContext(NamedTuple):
    """What a request is judged against. `file` gives the request's own, if it has been read."""

    settings: JobSettings
    camera: Camera
    fleet: Fleet
    now: float
    approvals: Approvals | None
    """None unless the daemon is in approve mode."""
    file: ReadFile | None = None
    has_terrain: bool = False


class Edit(NamedTuple):
    """The job after a request, what happened in words, and what was assumed.

    The function is given the job with its `revision` already raised. It raises InputError for bad
    input, and changes nothing itself. `trigger` says how to plan next, and each of `briefs`
    is shown on the ground station.
    """

    job: FlightJob
    summary: str
    notes: tuple[str, ...] = ()
    trigger: Trigger = Trigger()
    briefs: tuple[str, ...] = ()
