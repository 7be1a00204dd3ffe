"""The vehicle's own fences and failsafes bind the plan."""

from shapely import Polygon

from mavlink_bridge.items import Command
from tests.scenarios.places import NEW, RING

FIELD = [(-170, -50), (170, -50), (170, 290), (-170, 290)]
BEYOND = {"beyond": (0, 340)}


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
