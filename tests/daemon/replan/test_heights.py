"""Safety rule 11 in flight, judged by the simulated vehicle's own track."""

import math

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import MissionItem
from tests.daemon.rig import BOTH, Rig, circle, stop
from tests.sim.flights import metres, mission, waypoint

DROPS = [(150, 0), (150, 200), (260, 20), (260, 220)]
RELEASE = MissionItem(211, params=(1.0, 0.0, 0.0, 0.0))


def at_height(spot, alt):
    return replace(waypoint(*spot), alt=alt)


def adopted(autopilot, *items):
    rig = Rig(autopilot)
    take_off, *_, way_home = mission((0, 50))
    rig.world.finish(rig.pilot.upload([replace(take_off, alt=30.0), *items, way_home]))
    rig.wait(lambda: rig.status.stops)
    rig.launch()
    return rig


def lowest_away_from(rig, spots):
    away = (f for f in rig.vehicle.track() if all(math.dist(metres(f), s) > 15 for s in spots))
    return min(fix.alt_m for fix in away)


def drops_made(rig):
    low = [metres(fix) for fix in rig.vehicle.track() if fix.alt_m < 5.5]
    return [spot for spot in DROPS if any(math.dist(spot, each) < 4 for each in low)]


@pytest.mark.parametrize("autopilot", BOTH)
def test_a_delivery_that_is_reordered_in_the_air_makes_every_drop_and_stays_high(autopilot):
    runs = ([at_height(s, 30.0), at_height(s, 3.0), RELEASE, at_height(s, 30.0)] for s in DROPS)
    rig = adopted(autopilot, *(item for run in runs for item in run))
    drawn = rig.status.vehicles[0].route
    rig.tell("replan")
    rig.settle()
    assert rig.status.vehicles[0].route != drawn
    rig.land()
    assert drops_made(rig) == DROPS
    assert lowest_away_from(rig, [(0, 0), *DROPS]) > 27


@pytest.mark.parametrize("autopilot", BOTH)
def test_a_drone_that_is_sent_elsewhere_during_a_descent_climbs_first(autopilot):
    first, second = DROPS[:2]
    rig = adopted(autopilot, at_height(first, 30.0), at_height(first, 3.0), at_height(second, 30.0))
    rig.wait(lambda: rig.status.vehicles[0].alt < 20 and rig.vehicle.ground_speed_m_s < 1)
    rig.tell("add_stops", stops=[stop("casualty", 300, -100, urgent=True)])
    rig.land()
    assert drops_made(rig) == [first]
    assert (300, -100) in rig.flown()
    # The drawn slope leads east from the drop. Whatever is west of it, we invented.
    assert min(fix.alt_m for fix in rig.vehicle.track() if metres(fix)[1] < -8) > 27


def test_a_detour_between_waypoints_that_keep_their_height_keeps_it_too():
    rig = adopted("ardupilot", at_height((200, 0), 0.0), at_height((200, 300), 0.0))
    rig.tell("set_zones", zones=[circle("crane", 200, 60, 25)])
    rig.land()
    assert min(math.dist(metres(fix), (200, 60)) for fix in rig.vehicle.track()) > 25
    assert lowest_away_from(rig, [(0, 0)]) > 28
