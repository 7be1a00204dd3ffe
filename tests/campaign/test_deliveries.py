"""The checks of parcels fail when a good delivery's record is falsified."""

import pytest

from mavlink_bridge.items import Command
from sim.campaign.scenario import GRAB, RELEASE, Stop
from tests.campaign.records import SPOTS, copied, failed, flown, scenario

FIELDS = (
    {"deliver_kg": 2, **RELEASE},
    {"collect_kg": 2, **GRAB},
    {"after": "s1", "earliest_s": 100, **RELEASE},
)


@pytest.fixture(scope="module")
def good():
    stops = tuple(Stop(spot, fields=fields) for spot, fields in zip(SPOTS, FIELDS, strict=True))
    job = scenario("px4", stops=stops, incidents=())
    return flown(job.with_settings("aircraft", capacity_kg=3, mass_kg=200))


@pytest.fixture
def record(good):
    return copied(good)


def grips(record):
    actions = record.logs[0].vehicle.truth.actions
    return actions, [at for at, each in enumerate(actions) if each.item.command == Command.GRIPPER]


def test_the_true_record_passes(record):
    assert not failed(record) and len(grips(record)[1]) == 3


def test_a_parcel_that_was_ordered_in_flight_cannot_have_been_on_board(record):
    record.requests[0].since_s = record.logs[0].vehicle.truth.visits[0].time_s
    assert failed(record) == {"deliveries"}


@pytest.mark.parametrize(
    ("number", "fields"),
    [
        (0, {"deliver_kg": 3.5}),
        (1, {"collect_kg": 3.5}),
        (2, {"earliest_s": 150}),
        (1, {"after": "s2"}),
    ],
)
def test_too_heavy_a_load_an_early_release_and_a_wrong_order_are_found(record, number, fields):
    record.requests[number].fields = FIELDS[number] | fields
    assert failed(record) == {"deliveries"}


def test_a_release_that_never_happened_is_found(record):
    actions, places = grips(record)
    del actions[places[-1]]
    assert "deliveries" in failed(record)


def test_a_release_on_the_way_is_found(record):
    actions, places = grips(record)
    stray = actions[places[0]]
    actions.append(stray._replace(position=stray.position._replace(lat=stray.position.lat + 1e-4)))
    assert failed(record) == {"deliveries"}


def test_a_stop_with_an_action_that_is_flown_again_still_counts_as_twice(record):
    visits = record.logs[0].vehicle.truth.visits
    again = next(each for each in visits if each.item.command == Command.WAYPOINT)
    visits.append(again._replace(time_s=visits[-1].time_s + 30))
    assert "rule 7" in failed(record)
