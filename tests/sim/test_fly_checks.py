"""The judge of `sim fly` must be able to fail."""

from planner.mission.conditions import Zone
from planner.mission.model import Stop
from sim.fly.checks import StopTally, tally_stops, zones_entered
from sim.fly.record import Record
from tests.sim.flights import airborne, land, mission, waypoint

PLACES = {"a": (50, 0), "b": (50, 50), "c": (0, 50), "d": (90, 90)}
STOPS = {name: Stop(name, waypoint(*at).lat, waypoint(*at).lon, 30) for name, at in PLACES.items()}


def flown(names):
    world, vehicle, _ = airborne("ardupilot", mission(*(PLACES[name] for name in names)))
    land(world, vehicle)
    return vehicle


def test_it_finds_stops_missed_repeated_and_flown_though_removed():
    verdict = tally_stops(Record([flown("abac")], STOPS, added=[], removed=["c"]))
    assert verdict == StopTally(["a", "b"], ["d"], ["a"], ["c"])


def test_it_excuses_a_skipped_stop_a_late_removal_and_staying_on():
    record = Record([flown("abcc")], STOPS, [], ["b"], too_late={"b"}, skipped={"d": "in a zone"})
    assert tally_stops(record) == StopTally(["a", "b", "c"], [], [], [])


def test_two_drones_may_not_fly_one_stop():
    assert tally_stops(Record([flown("ab"), flown("bcd")], STOPS, [], [])).flown_twice == ["b"]


def test_it_names_the_zones_that_a_track_enters():
    middles = {"crossed": waypoint(50, 25), "clear": waypoint(25, 25)}
    zones = [Zone(name, center=(at.lat, at.lon), radius_m=10) for name, at in middles.items()]
    assert zones_entered(zones, [flown("abc").track()]) == ["crossed"]
