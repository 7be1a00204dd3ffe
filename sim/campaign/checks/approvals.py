"""Safety rule 9 in approve mode: only an order that the operator has approved is written."""

from collections.abc import Iterator
from itertools import takewhile

from sim.campaign.checks.writes import puts_back
from sim.campaign.record import Approval, DroneLog, Finding, Record, Write, waypoints
from sim.campaign.scenario import spot_of


def check_approvals(record: Record) -> Iterator[Finding]:
    if not record.scenario.settings.get("daemon", {}).get("approve"):
        return
    for approval in record.approvals:
        if approval.seen_revision != approval.revision:
            yield Finding(approval.time_s, "rule 9", "a plan for an older job was accepted")
    (log,) = record.logs
    for write in log.writes:
        # A write may still be under way for one approval when the next is given.
        latest = [each for each in record.approvals if each.time_s <= write.sent_s][-2:]
        if not latest:
            yield Finding(write.time_s, "rule 9", "a mission was written before any approval")
        elif not _is_whole(log, write) or puts_back(record, log, write):
            continue
        elif not any(_follows(record, log, write, approval) for approval in latest):
            order = waypoints(write.after)
            yield Finding(write.time_s, "rule 9", f"an unapproved order was written: {order}")


def _is_whole(log: DroneLog, write: Write) -> bool:
    """On the ground and without FTP, a mission arrives an item at a time."""
    return write.reroutes and (write.armed or log.vehicle.setup.ftp)


def _follows(record: Record, log: DroneLog, write: Write, approval: Approval) -> bool:
    """After the stops that were too near to change, it has the approved ones that are left."""
    stops = {request.spot for request in record.requests}
    before, after = ([s for s in waypoints(r) if s in stops] for r in (write.before, write.after))
    pairs = zip(before, after, strict=False)
    unchanged = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    visits = (visit for visit in log.vehicle.truth.visits if visit.time_s <= write.time_s)
    flown = {spot_of(visit.item) for visit in visits}
    return any(
        [spot for spot in after[frozen:] if spot not in flown]
        == [spot for spot in approval.order if spot not in flown and spot not in after[:frozen]]
        for frozen in range(unchanged * write.armed + 1)
    )
