"""Every check of a flight. Each takes the record, and yields what it finds."""

from collections.abc import Callable, Iterable

from sim.campaign.checks.approvals import check_approvals
from sim.campaign.checks.areas import check_areas
from sim.campaign.checks.deliveries import check_deliveries
from sim.campaign.checks.estimates import check_estimates
from sim.campaign.checks.hazards import check_hazards
from sim.campaign.checks.heights import check_heights
from sim.campaign.checks.limits import check_limits
from sim.campaign.checks.stops import check_stops
from sim.campaign.checks.track import check_track
from sim.campaign.checks.writes import check_writes
from sim.campaign.record import Finding, Record

CHECKS: tuple[Callable[[Record], Iterable[Finding]], ...] = (
    check_writes,
    check_stops,
    check_track,
    check_limits,
    check_heights,
    check_deliveries,
    check_areas,
    check_hazards,
    check_approvals,
    check_estimates,
)


def check_flight(record: Record) -> list[Finding]:
    return [finding for check in CHECKS for finding in check(record)]
