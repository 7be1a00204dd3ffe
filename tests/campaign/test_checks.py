"""Each check fails when a good flight's record is falsified in the way that it looks for."""

import copy
from dataclasses import replace

import pytest

from sim import Mode, Setup
from sim.campaign.checks.catalogue import check_flight
from sim.campaign.flight import Flight
from sim.campaign.record import PilotUpload, StopRequest, Zone, waypoints
from sim.campaign.scenario import Incident, Kind, Scenario, Stop
from sim.truth import StateChange, Truth

SPOTS = [(200, 0), (200, 100), (100, 150)]
ADDED = (Incident(15, Kind.ADD),)
SCENARIO = Scenario(0, (Setup("ardupilot"),), tuple(map(Stop, SPOTS)), 100, incidents=ADDED)


@pytest.fixture(scope="module")
def flown():
    flight = Flight(SCENARIO)
    flight.fly()
    return flight.record


@pytest.fixture
def record(flown):
    """A copy whose lists may be changed."""
    (log,) = flown.logs
    vehicle = copy.copy(log.vehicle)
    vehicle.truth = Truth(*(list(getattr(log.vehicle.truth, name)) for name in Truth.__slots__))
    log = replace(log, vehicle=vehicle, writes=[*log.writes], pilot_uploads=[], sent={**log.sent})
    return replace(flown, logs=[log], requests=copy.deepcopy(flown.requests), zones=[])


def failed(record):
    findings = check_flight(record)
    return {finding.check for finding in findings if not finding.allowed}


def test_the_true_record_passes(record):
    assert not failed(record)


def test_a_command_to_arm_breaks_rule_1(record):
    record.logs[0].sent[76, 400] = 1.0
    assert failed(record) == {"rule 1"}


def test_a_write_after_the_pilot_was_heard_breaks_rule_2(record):
    log = record.logs[0]
    log.writes[-1] = log.writes[-1]._replace(on_mission=False)
    held = StateChange(log.writes[-1].time_s - 2, Mode.HOLD, True, False, False, None)
    log.vehicle.truth.states.append(held)
    log.vehicle.truth.states.sort(key=lambda state: state.time_s)
    assert failed(record) == {"rule 2"}


def test_reversing_a_pilots_mission_breaks_rule_3(record):
    log = record.logs[0]
    write = log.writes[-1]
    log.pilot_uploads.append(PilotUpload(5, 6, tuple(waypoints(write.before))))
    log.writes[-1] = write._replace(after=(*write.after[-2::-1], write.after[-1]))
    assert failed(record) == {"rule 3"}


def test_a_stop_that_vanishes_breaks_rule_6(record):
    record.requests.append(StopRequest("lost", (-50, -50), 0.0))
    assert failed(record) == {"rule 6"}


def test_a_visit_that_never_happened_breaks_rule_6(record):
    record.published = [
        published._replace(spots=((-80, -80),)) for published in record.stop_events("visited")[:1]
    ]
    record.status = None
    assert "rule 6" in failed(record)


def test_flying_a_stop_twice_breaks_rule_7(record):
    visits = record.logs[0].vehicle.truth.visits
    visits.append(visits[0]._replace(time_s=visits[0].time_s + 20))
    assert failed(record) == {"rule 7"}


def test_flying_a_stop_that_was_removed_long_before_breaks_rule_7(record):
    record.requests[1].until_s = 2.0
    assert failed(record) == {"rule 7"}


def test_an_upload_that_only_lengthens_the_route_breaks_rule_8(record):
    log = record.logs[0]
    first, second, *rest = (write := log.writes[-1]).after
    log.writes[-1] = write._replace(before=write.after, after=(rest[0], first, second, *rest[1:]))
    assert failed(record) == {"rule 8"}


def test_a_write_in_advise_mode_breaks_rule_9(record):
    record.scenario = replace(SCENARIO, advise=True)
    assert failed(record) == {"rule 9"}


def test_a_track_through_a_zone_that_was_long_known_fails(record):
    record.zones.append(Zone((200, 50), 20, 1, 0.0))
    assert failed(record) == {"zones"}


def test_a_landing_below_the_reserve_fails(record):
    landings = record.logs[0].vehicle.truth.landings
    landings[0] = landings[0]._replace(battery_percent=19.9)
    assert failed(record) == {"reserve"}
