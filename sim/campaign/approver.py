"""The operator's part in approve mode: sees proposals in `status`, and approves them."""

from random import Random

from planner.api.replies import Status
from sim.campaign.record import Approval, Record
from sim.campaign.scenario import spot_of
from sim.onboard import Onboard


class Approver:
    """Half the time it approves what the status before showed, which may be out of date."""

    def __init__(self, record: Record) -> None:
        self.is_thinking = False
        self._record, self._random = record, Random(f"approver {record.scenario.seed}")
        self._seen: Status | None = None

    def look(self, daemon: Onboard, status: Status, now: float) -> None:
        seen, self._seen = self._seen, None
        self.is_thinking = status.approve and status.vehicles[:1] != () and _waits(status)
        if seen is None and self.is_thinking:
            if self._random.random() < 0.5:
                self._seen = status
                return
            seen = status
        if seen is None or (proposed := seen.vehicles[0].proposed) is None:
            return
        answer = daemon.request(now, op="approve", plan_id=proposed.plan_id)
        outcome = "it is accepted" if answer["ok"] else answer["error"]["message"]
        self._record.notes.append((now, f"the operator approves {proposed.plan_id}: {outcome}"))
        if answer["ok"]:
            spots = {stop.id: spot_of(stop) for stop in seen.stops}
            order = tuple(spots[stop_id] for stop_id in proposed.route)
            self._record.approvals.append(Approval(now, order, seen.revision, status.revision))


def _waits(status: Status) -> bool:
    vehicle = status.vehicles[0]
    return vehicle.proposed is not None and "approval" in (vehicle.blocker or "")
