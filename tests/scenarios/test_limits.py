"""The vehicle's own fences and failsafes bind the plan."""

from shapely import Polygon

from mavlink_bridge.items import Command
from tests.scenarios.places import NEW, ON_THE_LAST_LEG, RING

FIELD = [(-170, -50), (170, -50), (170, 290), (-170, 290)]
BEYOND = {"beyond": (0, 340)}


def test_a_range_and_height_fence_is_kept_and_a_detour_still_goes_out(rig, drone):
    above = {"above": (*NEW["new"], 60)}
    drone.set_range_and_height_fence(range_m=290, height_m=45)
    rig.load(RING, keep_order=True)
    drone.take_off()
    rig.add_stops(BEYOND | above, wait=False)
    rig.set_zone(ON_THE_LAST_LEG, radius_m=20)
    rig.fly_to_the_end()
    assert drone.track.passed(RING | BEYOND | above) == list(RING)
    assert drone.track.range_m < 290 and drone.track.highest_m < 45
    assert drone.track.distance_m(ON_THE_LAST_LEG) > 20
    assert drone.track.ends_at_home and not drone.track.had_failsafe


def test_a_stored_fence_that_is_on_is_kept(rig, drone):
    barn = [(-118, 145), (-78, 145), (-78, 170), (-118, 170)]
    drone.store_fence(rig.fence(FIELD) + rig.fence(barn, Command.FENCE_POLYGON_OUT))
    drone.switch_stored_fence(True)
    rig.load(RING, keep_order=True)
    drone.take_off()
    rig.add_stops(BEYOND | NEW)
    rig.fly_to_the_end()
    assert drone.track.passed(RING | BEYOND | NEW) == ["a", "b", "new", "c", "d"]
    assert drone.track.distance_m(Polygon(barn)) > 0
    assert drone.track.distance_m(Polygon(FIELD).boundary) > 0
    assert drone.track.ends_at_home


def test_a_stop_beyond_a_stored_fence_is_flown_once_that_is_off(rig, drone):
    drone.store_fence(rig.fence(FIELD))
    drone.switch_stored_fence(True)
    rig.load(RING | BEYOND)
    drone.take_off()
    drone.switch_stored_fence(False)
    rig.fly_to_the_end(speedup=15)  # no request tells the daemon: it has to notice
    assert sorted(drone.track.passed(RING | BEYOND)) == sorted(RING | BEYOND)
    assert drone.track.ends_at_home


def test_a_weak_battery_brings_it_home_before_its_failsafe(rig, drone):
    stops = {f"s{n}": (100 * (-1) ** n, 20 + 25 * n) for n in range(10)}
    rig.daemon.config += "aircraft.endurance_min = 20\n"
    drone.fit_battery(endurance_s=330)
    drone.set_battery_failsafe(percent=40)
    rig.load(stops, keep_order=True)
    drone.take_off()
    rig.fly_to_the_end(speedup=25)
    assert 2 <= len(drone.track.passed(stops)) < len(stops)
    assert min(fix.battery_percent for fix in drone.track) >= 40
    assert drone.track.ends_at_home and not drone.track.had_failsafe
