"""No allowance hides a fault. Each case plants one, and then the excuse that the allowance needs.

A case yields the check that must fail, as often as it has an excuse that is not good enough.
"""

from dataclasses import replace

import msgspec
import pytest

from planner.api.events import Alert, StopChanged
from planner.api.replies import AlertStatus
from sim import Battery, Mode
from sim.campaign.checks.allowances import Allowance
from sim.campaign.record import PilotUpload, Published, StopRequest, Zone
from sim.campaign.scenario import lat_lon, spot_of
from sim.truth import Landing, StateChange
from tests.campaign.records import allowed, copied_log, failed, good_record

CASES = {}
UNFLOWN = (-80, -80)


def case(allowance, autopilot="ardupilot"):
    return lambda steps: CASES.setdefault(allowance, (steps, autopilot))


def cut_off(log, from_s, to_s):
    out = {"in_touch": False, "writable": False}
    log.samples[:] = [s._replace(**out) if from_s <= s.time_s <= to_s else s for s in log.samples]


def publish(record, time_s, event, spots=()):
    record.published.append(Published(time_s, event, spots))
    record.published.sort(key=lambda published: published.time_s)


def report_race(record, time_s):
    started = record.uploads(record.logs[0], "started")[0].event
    publish(record, time_s, msgspec.structs.replace(started, stage="raced"))


def warn(record, time_s):
    alerts = (AlertStatus("a hazard", "zone", 1, True, 0.0),)
    publish(record, time_s, Alert(message="a hazard"))
    record.logs[0].warnings_s.append(time_s)
    record.statuses = [(s, msgspec.structs.replace(it, alerts=alerts)) for s, it in record.statuses]


def take_over(log, time_s, paused=False):
    states = log.vehicle.truth.states
    states.append(StateChange(time_s, Mode.HOLD, True, paused, False, None))
    states.sort(key=lambda state: state.time_s)


def race(record, before_s=0.0001):
    log = record.logs[0]
    write = log.writes[-1] = log.writes[-1]._replace(on_mission=False)
    take_over(log, write.sent_s - before_s)
    return write


def fly_again(record):
    """The first stop is flown once more, after the others. Return both times."""
    visits = record.logs[0].vehicle.truth.visits
    visits.append(visits[0]._replace(time_s=visits[-1].time_s + 2))
    return visits[0].time_s, visits[-1].time_s


def withdraw(record, before_s):
    """The last stop to be flown is removed so long before. Return its request and its visit."""
    visit = record.logs[0].vehicle.truth.visits[-1]
    request = next(each for each in record.requests if each.spot == spot_of(visit.item))
    request.until_s = visit.time_s - before_s
    return request, visit.time_s


def skip(record):
    lat, lon = lat_lon(UNFLOWN)
    change = msgspec.structs.replace
    stop = change(record.status.stops[0], id="left", lat=lat, lon=lon, state="skipped")
    record.status = change(record.status, stops=(*record.status.stops, stop))
    record.requests.append(StopRequest("left", UNFLOWN, 10.0))


@case(Allowance.RACE_REPORTED)
def _(record):
    write = race(record)
    yield "rule 2"
    report_race(record, write.time_s + 60)
    yield "rule 2"
    report_race(record, write.time_s + 1)


@case(Allowance.RACE_UNSEEN)
def _(record):
    write = race(record)
    cut_off(record.logs[0], write.time_s + 10, write.time_s + 12)
    yield "rule 2"
    cut_off(record.logs[0], write.time_s + 1, write.time_s + 3)


@case(Allowance.PUT_BACK, "px4-1.15")
def _(record):
    log = record.logs[0]
    ours = log.writes[-1]
    take_over(log, ours.time_s + 0.1, paused=True)
    back = ours._replace(time_s=ours.time_s + 8, sent_s=ours.sent_s + 8, on_mission=False)
    report_race(record, back.time_s)
    log.writes.append(back._replace(before=ours.after, after=ours.after))
    yield "rule 2"
    log.writes[-1] = back._replace(before=ours.after, after=ours.before)


@case(Allowance.PRESUMED)
def _(record):
    log = record.logs[0]
    event = StopChanged(message="", id="x", state="visited", system_id=1, presumed=True)
    publish(record, 50.0, event, (UNFLOWN,))
    log.jumps_s.append(40.0)
    yield "rule 6"
    cut_off(log, 38, 45)


@case(Allowance.TWICE_BY_PILOT)
def _(record):
    first_s, second_s = fly_again(record)
    record.logs[0].jumps_s.append(first_s - 10)
    yield "rule 7"
    record.logs[0].jumps_s.append(second_s - 5)


@case(Allowance.TWICE_UNWRITABLE)
def _(record):
    other = copied_log(record.logs[0])
    visit = other.vehicle.truth.visits[1]
    other.vehicle.truth.visits[:] = [visit._replace(time_s=visit.time_s + 5)]
    record.logs.append(other)
    yield "rule 6"
    cut_off(other, visit.time_s - 20, visit.time_s + 5)


@case(Allowance.TWICE_UNSEEN)
def _(record):
    log = record.logs[0]
    first_s, _ = fly_again(record)
    log.vehicle.truth.states.append(
        StateChange(first_s + 3, Mode.MANUAL, False, False, False, None)
    )
    log.vehicle.truth.states.sort(key=lambda state: state.time_s)
    yield "rule 7"
    cut_off(log, first_s - 1, first_s + 3)


@case(Allowance.TWICE_RACED)
def _(record):
    first_s, _ = fly_again(record)
    report_race(record, first_s - 10)
    yield "rule 7"
    report_race(record, first_s + 1)


@case(Allowance.WITHDRAWN_BY_PILOT)
def _(record):
    request, _ = withdraw(record, 30)
    record.logs[0].jumps_s.append(request.until_s - 10)
    yield "rule 7"
    record.logs[0].jumps_s.append(request.until_s + 5)


@case(Allowance.WITHDRAWN_TOO_LATE)
def _(record):
    request, visit_s = withdraw(record, 2)
    yield "rule 7"
    publish(record, visit_s, StopChanged(message="", id=request.id, state="too_late"))
    withdraw(record, 30)
    yield "rule 7"
    withdraw(record, 2)


@case(Allowance.WITHDRAWN_UNSEEN)
def _(record):
    _, visit_s = withdraw(record, 2)
    cut_off(record.logs[0], visit_s - 30, visit_s - 20)
    yield "rule 7"
    cut_off(record.logs[0], visit_s - 3, visit_s + 1)


@case(Allowance.SKIPPED_IN_ZONE)
def _(record):
    skip(record)
    record.zones.append(Zone(UNFLOWN, 10, 1, 0.0, until_s=50.0))
    record.zones.append(Zone((-80, -120), 10, 1, 0.0))
    yield "rule 6"
    record.zones.append(Zone(UNFLOWN, 10, 1, 0.0))


@case(Allowance.SKIPPED_OUT_OF_RANGE)
def _(record):
    def fit(endurance_s):
        drone = replace(record.scenario.drones[0], battery=Battery.lasting(endurance_s))
        record.scenario = replace(record.scenario, drones=(drone,))

    skip(record)
    fit(120)
    yield "rule 6"
    fit(60)


@case(Allowance.SKIPPED_BY_PILOT)
def _(record):
    skip(record)
    yield "rule 6"
    record.logs[0].pilot_uploads.append(PilotUpload(100.0, 101.0, ()))
    record.scenario = replace(record.scenario, restores=True)
    yield "rule 6"
    record.scenario = replace(record.scenario, restores=False)


@case(Allowance.ZONE_ROUND_HOME)
def _(record):
    truth = record.logs[0].vehicle.truth
    record.zones.append(Zone((0, 0), 10, 1, 0.0))
    warn(record, 5.0)
    yield "zones"
    truth.landings.insert(0, Landing(truth.landings[0].position._replace(time_s=0.0), 100.0))
    last = truth.visits[-1]
    truth.visits[-1] = last._replace(time_s=truth.landings[-1].position.time_s - 1)
    yield "zones"  # it only passes through on its way to a stop
    truth.visits[-1] = last


@case(Allowance.ZONE_TOO_LATE)
def _(record):
    visit = record.logs[0].vehicle.truth.visits[-1]
    record.zones.append(Zone(spot_of(visit.item), 10, 99, visit.time_s - 30))
    yield "zones"
    record.zones[0].since_s = visit.time_s - 5


@case(Allowance.RESERVE_HELD_UP)
def _(record):
    log = record.logs[0]
    landings = log.vehicle.truth.landings
    landings[0] = landings[0]._replace(battery_percent=19.9)
    cut_off(log, 0, 1)  # before the launch
    yield "reserve"
    cut_off(log, 40, 50)


@pytest.mark.parametrize("allowance", Allowance, ids=lambda allowance: allowance.name)
def test_the_fault_is_caught_until_it_has_its_excuse(allowance):
    steps, autopilot = CASES[allowance]
    record = good_record(autopilot)
    for check in steps(record):
        assert check in failed(record)
        assert allowance not in allowed(record)
    assert (allowed(record), failed(record)) == ({allowance}, set())
