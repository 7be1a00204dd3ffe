"""Changes to a job in flight, judged from the simulator's own truth."""

from collections import Counter

import pytest

from tests.daemon.rig import BOTH, RING, Rig, stop, stops
from tests.sim.flights import distance_m, visited

each_autopilot = pytest.mark.parametrize("autopilot", BOTH)


@pytest.mark.parametrize("loss", [0.0, 0.2])
@pytest.mark.parametrize("autopilot", [*BOTH, "px4-1.15", "no-ftp"])
def test_stops_added_and_removed_in_the_air_are_flown_once_or_not_at_all(autopilot, loss):
    setup = {"ftp": False} if autopilot == "no-ftp" else {}
    rig = Rig("ardupilot" if setup else autopilot, loss=loss, **setup).fly()
    rig.tell("add_stops", stops=[stop("new", 450, 250)])
    rig.wait(lambda: len(rig.status.visited) == 1)
    gone = rig.status.route[-1]
    rig.tell("remove_stops", ids=[gone])
    rig.land()
    wanted = {name: spot for name, spot in (RING | {"new": (450, 250)}).items() if name != gone}
    assert rig.flown() == Counter(wanted.values())
    assert [wanted[name] for name in rig.status.visited] == visited(rig.vehicle)
    assert rig.status.route == () and rig.status.skipped == ()
    assert rig.status.uploaded_revision == rig.status.revision


@each_autopilot
def test_removing_the_target_turns_the_vehicle_away_from_it(autopilot):
    rig = Rig(autopilot).fly()
    target = rig.status.route[0]
    rig.tell("remove_stops", ids=[target])
    rig.land()
    assert rig.flown() == Counter(spot for name, spot in RING.items() if name != target)


@each_autopilot
def test_a_removal_that_comes_too_late_is_reported(autopilot):
    rig = Rig(autopilot).fly()
    target = rig.status.route[0]
    rig.world.run_until(lambda: distance_m(rig.vehicle.position, RING[target]) < 11)
    rig.tell("remove_stops", ids=[target])
    rig.land()
    assert rig.flown() == Counter(RING.values())
    assert [event.id for event in rig.events("stop", state="too_late")] == [target]


@each_autopilot
def test_a_moved_stop_is_flown_at_its_new_place_only(autopilot):
    rig = Rig(autopilot).fly()
    rig.tell("add_stops", stops=[stop("c", 500, 300)])
    rig.land()
    assert rig.flown() == Counter((RING | {"c": (500, 300)}).values())


@each_autopilot
def test_a_new_priority_for_a_frozen_stop_does_not_fly_it_twice(autopilot):
    rig = Rig(autopilot).fly()
    target = rig.status.route[0]
    rig.world.run_until(lambda: distance_m(rig.vehicle.position, RING[target]) < 11)
    rig.tell("add_stops", stops=[stop(target, *RING[target], priority=5)])
    rig.land()
    assert rig.flown() == Counter(RING.values())


@each_autopilot
@pytest.mark.parametrize("known", [False, True])
def test_an_urgent_stop_is_flown_next(autopilot, known):
    rig = Rig(autopilot).fly()
    name, spot = ("c", RING["c"]) if known else ("fire", (-200, -100))
    rig.tell("add_stops", stops=[stop(name, *spot, urgent=True)])
    rig.land()
    assert visited(rig.vehicle)[0] == spot
    assert rig.flown() == Counter((RING | {name: spot}).values())


@each_autopilot
def test_loading_in_the_air_replaces_the_job(autopilot):
    rig = Rig(autopilot).fly()
    other = {"x": (-100, 100), "y": (-250, 0)}
    rig.tell("load", stops=stops(other), keep_order=True)
    rig.land()
    assert visited(rig.vehicle) == list(other.values())
    assert rig.status.visited == ("x", "y")


@each_autopilot
def test_removing_every_stop_sends_the_vehicle_home(autopilot):
    rig = Rig(autopilot).fly()
    rig.tell("remove_stops", ids=list(RING))
    rig.land()
    assert not rig.flown()
    assert distance_m(rig.vehicle.position, (0, 0)) < 3


@each_autopilot
def test_a_stop_added_on_the_way_home_is_reported_and_loaded_for_the_next_flight(autopilot):
    rig = Rig(autopilot).fly()
    rig.wait(lambda: len(rig.status.visited) == len(RING), 600)
    rig.world.run(3)
    answer = rig.tell("add_stops", stops=[stop("late", -100, 0)])
    assert "too late" in answer["notes"][0]
    rig.land()
    assert rig.status.route == ("late",)
    rig.settle()
    rig.launch()
    rig.land()
    assert rig.flown() == Counter([*RING.values(), (-100, 0)])


def test_a_burst_of_updates_is_merged():
    rig = Rig("ardupilot").fly()
    for number in range(50):
        rig.tell("add_stops", stops=[stop(f"s{number}", 300 + 20 * number, 500)])
        rig.world.run(0.02)
    rig.settle()
    assert len(rig.vehicle.truth.restarts) <= 3
    assert len(rig.ahead()) == 55


def test_a_stop_that_waits_for_a_burst_to_end_says_so():
    rig, reasons = Rig("ardupilot").fly(), set()
    for number in range(20):
        rig.tell("add_stops", stops=[stop(f"s{number}", 300 + 20 * number, 500)])
        rig.world.run(0.1)
        reasons.update(each.reason for each in rig.status.stops)
    assert any("being merged into one upload" in reason for reason in reasons if reason)


def test_a_steady_stream_of_updates_is_uploaded_at_a_sane_rate():
    rig = Rig("ardupilot").fly({"far": (5000, 0), "next": (5000, 500)})
    for number in range(600):
        rig.tell("add_stops", stops=[stop("next", 5000, 500 + number)])
        rig.world.run(0.1)
    assert 3 <= len(rig.vehicle.truth.restarts) <= 12


@each_autopilot
def test_a_replan_that_gains_nothing_is_not_uploaded(autopilot):
    rig = Rig(autopilot).fly()
    before = len(rig.writes())
    rig.tell("replan")
    rig.settle()
    assert len(rig.writes()) == before


@each_autopilot
def test_a_leg_over_a_later_stop_is_not_a_visit(autopilot):
    rig = Rig(autopilot).fly({"far": (400, 0), "near": (200, 0)}, keep_order=True)
    rig.wait(lambda: distance_m(rig.vehicle.position, (300, 0)) < 10)
    assert rig.status.visited == ()
    rig.land()
    assert rig.status.visited == ("far", "near")


def test_status_predicts_arrival_times():
    rig = Rig("ardupilot").fly()
    rig.world.run(4)
    now = rig.world.now
    predicted = {stop.id: now + stop.arrival_s for stop in rig.status.stops}
    rig.land()
    for name, visit in zip(rig.status.visited, rig.vehicle.truth.visits, strict=True):
        assert predicted[name] == pytest.approx(visit.time_s, abs=6)


@each_autopilot
def test_an_urgent_stop_that_comes_just_before_a_waypoint_follows_that_waypoint(autopilot):
    rig = Rig(autopilot).fly(keep_order=True)
    rig.world.run_until(lambda: distance_m(rig.vehicle.position, RING["a"]) < 14)
    rig.tell("add_stops", stops=[stop("fire", 200, -100, urgent=True)])
    rig.wait(lambda: len(rig.status.visited) == 2)
    assert rig.status.visited == ("a", "fire")
