"""Each check fails when a good flight's record is falsified in the way that it looks for."""

from dataclasses import replace
from random import Random

import msgspec
import pytest

from mavlink_bridge.protocol.framing import mavlink
from planner.api.events import Alert
from planner.api.replies import AlertStatus
from sim import Mode
from sim.campaign.checks.areas import check_areas
from sim.campaign.draws.areas import area_search
from sim.campaign.record import FenceChange, PilotUpload, Published, StopRequest, Zone, waypoints
from sim.campaign.scenario import Fence, Stop, lat_lon, spot_of
from sim.landscape import Hills
from sim.truth import Breach, Failsafe, StateChange
from tests.campaign.records import SPOTS, copied, failed, flown, good_record, scenario


@pytest.fixture
def record():
    return good_record()


@pytest.fixture(scope="module")
def searched():
    return flown(
        area_search(scenario("ardupilot", stops=(Stop((30, 0)),), incidents=()), Random(0))
    )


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
    record.scenario = replace(record.scenario, advise=True)
    assert failed(record) == {"rule 9"}


def test_a_track_through_a_zone_that_was_long_known_fails(record):
    record.zones.append(Zone((200, 50), 20, 1, 0.0))
    assert "zones" in failed(record)


def test_a_landing_below_the_reserve_fails(record):
    landings = record.logs[0].vehicle.truth.landings
    landings[0] = landings[0]._replace(battery_percent=19.9)
    assert failed(record) == {"reserve"}


def test_a_visit_that_is_forgotten_breaks_rule_6(record):
    time_s, status = record.statuses[-1]
    record.statuses[-1] = (time_s, msgspec.structs.replace(status, visited=(), stops=()))
    assert failed(record) == {"rule 6"}


def test_a_breach_of_the_fence_breaks_rule_10(record):
    vehicle = record.logs[0].vehicle
    vehicle.truth.breaches.append(Breach(vehicle.position, "range"))
    assert failed(record) == {"rule 10"}


def test_lasting_until_the_battery_failsafe_breaks_rule_10(record):
    record.logs[0].vehicle.truth.failsafes.append(Failsafe(60.0, "battery"))
    assert failed(record) == {"rule 10"}


@pytest.mark.parametrize(
    ("fence", "is_true_reason"),
    [
        (Fence(range_m=100), True),
        (Fence(range_m=100, on=False), False),
        (Fence(range_m=140), False),
        (Fence(keep_out=(-80, -70, 15)), True),
        (Fence(keep_out=(-80, -40, 15)), False),
        (Fence(keep_in=((300, -60), (300, 300), (-99, 300), (-99, -60))), True),
        (Fence(keep_in=((300, -99), (300, 300), (-99, 300), (-99, -99))), False),
    ],
)
def test_a_stop_may_be_skipped_only_for_a_fence_that_shuts_it_out(record, fence, is_true_reason):
    (lat, lon), change = lat_lon((-80, -80)), msgspec.structs.replace
    stop = change(record.status.stops[0], id="left", lat=lat, lon=lon, state="skipped")
    record.status = change(record.status, stops=(*record.status.stops, stop))
    record.requests.append(StopRequest("left", (-80, -80), 0.0))
    record.logs[0].fences.append(FenceChange(0.0, 0.0, fence))
    assert failed(record) == (set() if is_true_reason else {"rule 6"})


def test_a_daemon_that_flies_low_between_its_stops_breaks_rule_11():
    low = scenario("px4", stops=tuple(Stop(spot, alt_m=2.0) for spot in SPOTS[:2]), incidents=())
    assert failed(flown(low.with_settings("job", min_leg_alt_m=0.0))) == {"rule 11"}


def test_a_track_under_the_clearance_breaks_rule_11(record):
    hilly = replace(record.scenario, hills=Hills(0, relief_m=10, spacing_m=100))
    record.scenario = hilly.with_settings("terrain", clearance_m=6.0)
    assert failed(record) == {"rule 11"}


def test_hitting_the_ground_fails(record):
    vehicle = record.logs[0].vehicle
    vehicle.truth.crashes.append(vehicle.position)
    assert failed(record) == {"ground"}


def test_a_delivery_must_drop_low_and_over_its_stop():
    stops = (Stop(SPOTS[0], drops=True), Stop(SPOTS[1]))
    good = flown(scenario("ardupilot", stops=stops, drawn=True, incidents=(), lands=False))
    (drop,) = good.logs[0].vehicle.truth.actions
    assert not failed(good) and drop.item.command == mavlink.MAV_CMD_DO_GRIPPER
    for actions, check in (
        ([], "rule 6"),
        ([drop._replace(position=drop.position._replace(alt_m=5.0))], "rule 11"),
    ):
        record = copied(good)
        record.logs[0].vehicle.truth.actions[:] = actions
        assert failed(record) == {check}


@pytest.mark.parametrize("silent", ["event", "ground station", "status", None])
def test_a_zone_that_cannot_be_avoided_must_be_reported_everywhere(record, silent):
    log, alerts = record.logs[0], (AlertStatus("a zone", "zone", 1, True, 0.0),)
    visit = log.vehicle.truth.visits[-1]
    record.zones.append(Zone(spot_of(visit.item), 10, 99, since_s := visit.time_s - 12))
    record.published += [Published(since_s + 1, Alert(message="a zone"))] * (silent != "event")
    log.warnings_s += [since_s + 1] * (silent != "ground station")
    if silent != "status":
        record.statuses = [
            (s, msgspec.structs.replace(it, alerts=alerts)) for s, it in record.statuses
        ]
    assert failed(record) == ({"rule 12"} if silent else set())


def test_a_new_leg_through_a_zone_that_was_acknowledged_breaks_rule_12(record):
    write = record.logs[0].writes[-1]
    (added,) = set(waypoints(write.after)) - set(waypoints(write.before))
    record.zones.append(Zone(added, 10, 1, write.sent_s + 0.01, until_s=write.time_s + 1))
    assert not failed(record)
    record.zones[0].since_s = write.sent_s - 0.01
    assert failed(record) == {"rule 12"}


@pytest.mark.parametrize(
    ("change", "fails"),
    [
        ({"shown_s": 114.0, "true_s": 100.0}, False),
        ({"shown_s": 84.0, "true_s": 100.0}, True),
        ({"shown_s": 325.0, "true_s": 300.0}, False),
        ({"shown_s": 335.0, "true_s": 300.0}, True),
        ({"shown_s": None}, True),
        ({"shown_percent": 54.0, "true_percent": 50.0}, False),
        ({"shown_percent": 56.0, "true_percent": 50.0}, True),
    ],
)
def test_a_landing_time_or_battery_that_is_not_the_true_one_fails(record, change, fails):
    estimates = record.logs[0].estimates
    estimates[5] = estimates[5]._replace(**change)
    assert failed(record) == ({"status"} if fails else set())


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4-1.15"])
def test_the_truth_that_status_is_held_to_is_the_landing_that_then_happens(autopilot):
    (log,) = good_record(autopilot).logs
    (landing,) = log.vehicle.truth.landings
    steady = [each for each in log.estimates if each.time_s > log.writes[-1].time_s]
    assert len(steady) > 20
    for estimate in steady:
        assert estimate.time_s + estimate.true_s == pytest.approx(landing.position.time_s, abs=2.5)
        assert estimate.true_percent == pytest.approx(landing.battery_percent, abs=0.01)


@pytest.mark.parametrize("fault", [None, "not covered", "overstated", "searched twice"])
def test_a_search_that_leaves_ground_out_or_covers_it_twice_fails(searched, fault):
    record, change = copied(searched), msgspec.structs.replace
    (area,) = record.status.areas
    if fault == "not covered":
        area = change(area, swath_m=area.swath_m / 2, covered_percent=0.0)
    elif fault == "overstated":
        area = change(area, covered_percent=102.0)
    elif fault == "searched twice":
        record.logs.append(record.logs[0])
    record.status = change(record.status, areas=(area,))
    assert [finding.check for finding in check_areas(record)] == ["search"] * bool(fault)
