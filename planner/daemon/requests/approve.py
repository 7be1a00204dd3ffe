"""The request `approve`: accepts the order and the sharing of stops that the operator saw."""

from msgspec.structs import replace

from planner.api import requests
from planner.daemon.job.model import FlightJob
from planner.daemon.replan.trigger import Trigger
from planner.daemon.requests.edit import Conflict, Edit, RequestContext
from planner.errors import InputError
from planner.validation import excerpt

_OUT_OF_DATE = "the job or its conditions have changed since it was proposed"


def approve(job: FlightJob, request: requests.Approve, context: RequestContext) -> Edit:
    approvals, name = context.approvals, excerpt(request.plan_id)
    if approvals is None:
        raise InputError("there is nothing to approve, as the daemon was not run with --approve")
    order = approvals.shown(request.plan_id)
    last = job.approved
    if not order and last and (last.plan_id, last.revision) == (request.plan_id, job.revision):
        return Edit(job, f"plan {name} was approved again", ("it was already approved",))
    why = approvals.why_unsafe(order) if order else _OUT_OF_DATE
    if order and why is None:
        return Edit(
            replace(job, approved=order),
            f"plan {name} was approved",
            ("writing is paused, so it is sent on `resume`",) if job.paused else (),
            Trigger(urgent=True, diverting=approvals.must_turn(order)),
        )
    newer = approvals.shown(approvals.plan_id)
    advice = f"the proposal is now {newer.plan_id}" if newer else "`status` has any new proposal"
    raise Conflict(f"plan_id: {name} is not approved, as {why}; {advice}")
