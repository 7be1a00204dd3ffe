"""The pilot wins, and a mission that somebody else made keeps its order."""

from collections import Counter

import pytest

from mavlink_bridge.items import Command, MissionItem
from sim import Mode
from tests.daemon.rig import BOTH, RING, Rig, stop, stops
from tests.sim.flights import RTL, TAKEOFF, mission, places, visited, waypoint

pytestmark = pytest.mark.parametrize("autopilot", BOTH)

ZIGZAG = [(200, 0), (200, 400), (300, 0), (300, 400), (400, 0)]
REPLAN, PAUSE, RESUME = 31010, 31011, 31012


def adopted(autopilot, items, **options):
    rig = Rig(autopilot, **options)
    rig.world.finish(rig.pilot.upload(items))
    rig.wait(lambda: rig.status.route)
    return rig


def test_an_adopted_mission_is_flown_as_drawn_and_never_written(autopilot):
    rig = adopted(autopilot, mission(*ZIGZAG))
    rig.launch()
    rig.land()
    assert visited(rig.vehicle) == ZIGZAG
    assert len(rig.status.visited) == len(ZIGZAG)
    assert not rig.writes()


def test_a_new_stop_is_inserted_into_an_adopted_order(autopilot):
    rig = adopted(autopilot, mission(*ZIGZAG))
    rig.launch()
    rig.tell("add_stops", stops=[stop("new", 300, 200)])
    rig.land()
    assert visited(rig.vehicle) == [*ZIGZAG[:3], (300, 200), *ZIGZAG[3:]]


def test_a_ground_stations_replan_command_reorders_an_adopted_mission(autopilot):
    rig = adopted(autopilot, mission(*ZIGZAG))
    rig.launch()
    rig.world.finish(rig.pilot.command(REPLAN, component=191))
    rig.land()
    assert rig.flown() == Counter(ZIGZAG) and visited(rig.vehicle) != ZIGZAG
    assert any("download mission" in text for text in map(str, rig.pilot.texts))


def test_an_action_stays_with_its_waypoint_through_a_swap(autopilot):
    photo = MissionItem(Command.IMAGE_START_CAPTURE, params=(0.0, 0.0, 1.0, 0.0))
    items = mission(*ZIGZAG)
    rig = adopted(autopilot, [*items[:4], photo, *items[4:]])
    rig.launch()
    rig.tell("replan")
    rig.land()
    (action,) = [a for a in rig.vehicle.truth.actions if a.item.command == photo.command]
    before = [visit for visit in rig.vehicle.truth.visits if visit.time_s <= action.time_s]
    assert before[-1].item.lat == pytest.approx(waypoint(*ZIGZAG[2]).lat, abs=1e-6)
    assert before[-1].item.lon == pytest.approx(waypoint(*ZIGZAG[2]).lon, abs=1e-6)


@pytest.mark.parametrize("mode", [None, Mode.HOLD, Mode.MANUAL])
def test_nothing_is_written_until_the_pilot_gives_the_mission_back(autopilot, mode):
    rig = Rig(autopilot).fly()
    rig.world.finish(rig.pilot.set_mode(mode) if mode else rig.pilot.pause())
    rig.world.run(2)
    before = len(rig.writes())
    rig.tell("add_stops", stops=[stop("new", 450, 250)])
    rig.world.run(30)
    assert len(rig.writes()) == before and not rig.vehicle.flying_mission
    assert rig.status.uploaded_revision < rig.status.revision and "new" in rig.status.route
    rig.world.finish(rig.pilot.set_mode(Mode.MISSION) if mode else rig.pilot.resume())
    rig.land()
    assert rig.flown() == Counter([*RING.values(), (450, 250)])


def test_a_pilots_upload_in_flight_replaces_the_job_and_no_stop_vanishes(autopilot):
    rig = Rig(autopilot).fly(keep_order=True)
    theirs = [RING["a"], (300, -200), RING["e"]]
    before = len(rig.writes())
    rig.world.finish(rig.pilot.upload(mission(*theirs)))
    rig.land()
    assert visited(rig.vehicle) == theirs and len(rig.writes()) == before
    assert {skipped.id for skipped in rig.status.skipped} == {"b", "c", "d"}
    assert rig.status.visited[0] == "a" and rig.status.visited[-1] == "e"


def test_a_stop_that_the_pilot_jumps_over_is_skipped_with_a_reason(autopilot):
    rig = Rig(autopilot).fly(keep_order=True)
    rig.world.finish(rig.pilot.set_current(rig.vehicle.current + 1))
    rig.land()
    assert rig.status.visited == tuple("bcde")
    assert [skipped.id for skipped in rig.status.skipped] == ["a"]


def test_after_a_pilots_return_the_rest_is_loaded_as_the_next_flight(autopilot):
    rig = Rig(autopilot).fly()
    rig.wait(lambda: len(rig.status.visited) == 2, 300)
    rig.world.finish(rig.pilot.set_mode(Mode.RETURN))
    rig.land()
    rig.world.run(5)
    rig.launch()
    rig.land()
    assert rig.flown() == Counter(RING.values())


def test_a_mission_with_a_loop_is_left_alone_in_the_air(autopilot):
    again = MissionItem(Command.JUMP, params=(1.0, 1.0, 0.0, 0.0))
    rig = adopted(autopilot, [TAKEOFF, waypoint(100, 0), waypoint(100, 100), again, RTL])
    rig.launch()
    answer = rig.tell("add_stops", stops=[stop("new", 200, 0)])
    rig.wait(lambda: not rig.vehicle.in_air, 600)
    assert visited(rig.vehicle) == [(100, 0), (100, 100)] * 2
    assert not any(write.in_air for write in rig.writes())
    assert "too late for this flight" in answer["notes"][0]


def test_pause_holds_writes_back_and_resume_sends_them(autopilot):
    rig = Rig(autopilot).fly()
    rig.world.finish(rig.pilot.command(PAUSE, component=191))
    before = len(rig.writes())
    rig.tell("add_stops", stops=[stop("new", 450, 250)])
    rig.world.run(8)
    assert rig.status.paused and len(rig.writes()) == before and rig.vehicle.flying_mission
    rig.world.finish(rig.pilot.command(RESUME, component=191))
    rig.settle()
    assert (450, 250) in rig.ahead()


def test_advise_mode_plans_and_publishes_but_never_writes(autopilot):
    rig = adopted(autopilot, mission(*ZIGZAG), config={"daemon": {"advise": True}})
    rig.launch()
    rig.tell("add_stops", stops=[stop("new", 300, 200)])
    rig.world.run(2)
    (vehicle,) = rig.status.vehicles
    assert vehicle.route.index("new") == 3 and not vehicle.confirmed
    rig.land()
    assert visited(rig.vehicle) == ZIGZAG and not rig.writes()


def test_a_job_loaded_before_the_vehicle_is_heard_replaces_its_old_mission(autopilot):
    rig = Rig(autopilot, start=False)
    rig.world.finish(rig.pilot.upload(mission(*ZIGZAG)))
    rig.start_daemon()
    rig.tell("load", stops=[*stops(RING), {"id": "swapped", "lat": 8.5, "lon": 47.4}])
    assert not rig.status.ready
    rig.settle()
    rig.launch()
    assert Counter(rig.ahead()) == Counter(RING.values())
    assert "swapped" in rig.status.skipped[0].reason


def test_a_move_that_a_pilots_upload_overtakes_is_still_flown(autopilot):
    rig = Rig(autopilot).fly(keep_order=True)
    rig.tell("pause")
    rig.tell("add_stops", stops=[stop("c", 500, 300)])
    rig.world.finish(rig.pilot.upload(mission(RING["a"], RING["e"])))
    rig.world.run(3)
    rig.tell("resume")
    rig.settle()
    assert (500, 300) in rig.ahead()


def test_a_takeover_whose_heartbeats_were_lost_is_still_reported_as_a_race(autopilot):
    rig = Rig(autopilot).fly()
    deaf_until = rig.world.now + 1.8
    rig.radios[0].drop = lambda kind, *_: kind == 0 and rig.world.now < deaf_until
    rig.vehicle.enter(rig.vehicle.usual_mode(Mode.MANUAL))
    rig.tell("add_stops", stops=[stop("new", 450, 250)])
    rig.world.run(6)
    assert rig.writes()[-1].mode is Mode.MANUAL
    assert rig.status.vehicles[0].races == len(rig.events("upload", stage="raced")) == 1


def test_a_stop_that_is_moved_as_the_pilot_jumps_over_it_is_flown_at_its_new_place(autopilot):
    rig = Rig(autopilot).fly(keep_order=True)
    rig.world.finish(rig.pilot.set_current(rig.vehicle.current + 1))
    rig.world.run(1)
    rig.tell("add_stops", stops=[stop("a", 100, -100)])
    rig.world.run(10)
    assert (100, -100) in rig.ahead() and not rig.status.skipped


@pytest.mark.parametrize("theirs", [[], [(-100, 0)]])
def test_a_load_that_follows_a_ground_stations_upload_at_once_is_not_lost(autopilot, theirs):
    rig = adopted(autopilot, mission(*ZIGZAG))
    rig.world.finish(rig.pilot.upload(mission(*theirs) if theirs else []))
    rig.tell("load", stops=stops(RING))
    rig.world.run(10)
    assert set(RING.values()) <= set(rig.ahead()) <= {*RING.values(), *theirs}
    assert not rig.status.skipped


def test_a_jump_whose_target_was_flown_does_not_spoil_the_next_sortie(autopilot):
    again = MissionItem(Command.JUMP, params=(5.0, 1.0, 0.0, 0.0))
    spots = [(40 * n, 60) for n in range(1, 7)]
    rig = adopted(autopilot, [*mission(*spots)[:-1], again, RTL])
    rig.launch()
    rig.tell("add_stops", stops=[stop("new", 200, 0)])
    rig.land()
    rig.settle()
    assert places(rig.vehicle.mission) == [(200, 0)]
    assert all(item.command != Command.JUMP for item in rig.vehicle.mission)


def test_waypoints_parked_behind_a_return_are_no_stops_and_get_no_new_neighbours(autopilot):
    rig = adopted(autopilot, [*mission(*ZIGZAG[:2]), waypoint(-300, 0), waypoint(-300, 200), RTL])
    assert len(rig.status.route) == 2
    rig.launch()
    rig.tell("add_stops", stops=[stop("new", -300, 100)])
    rig.land()
    assert rig.flown() == Counter([*ZIGZAG[:2], (-300, 100)]) and not rig.status.route


def test_a_stop_that_was_never_sent_outlasts_two_uploads_by_the_pilot(autopilot):
    rig = adopted(autopilot, mission(*ZIGZAG))
    rig.tell("pause")
    rig.tell("add_stops", stops=[stop("new", 300, 200)])
    for count in (4, 3):
        rig.world.finish(rig.pilot.upload(mission(*ZIGZAG[:count])))
        rig.world.run(15)
    rig.tell("resume")
    rig.settle()
    assert sorted(rig.ahead()) == sorted([*ZIGZAG[:3], (300, 200)])
