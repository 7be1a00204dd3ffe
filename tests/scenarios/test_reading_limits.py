"""What the pilot sets on the vehicle is what `status` shows, also when it changes in flight."""

import pytest

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol.framing import mavlink
from tests.scenarios.places import RING

RALLY_POINT = (60, -60)


def wait_for(rig, **wanted):
    def shows(status):
        limits = status.vehicles[0].limits
        return all(is_right(getattr(limits, name)) for name, is_right in wanted.items())

    rig.wait_for_status(f"status to show {', '.join(wanted)}", shows)


def about(value, margin):
    return lambda shown: shown is not None and value - margin <= shown <= value + 0.5


def test_limits_are_read_and_followed_in_flight_and_a_rally_point_is_not_taken_for_home(rig, drone):
    rally = rig.lat_lon(RALLY_POINT)
    point = MissionItem(mavlink.MAV_CMD_NAV_RALLY_POINT, 3, (0, 0, 0, 0), *rally, 20)
    drone.set_range_and_height_fence(range_m=400, height_m=60)
    drone.set_battery_failsafe(percent=15)
    drone.do(drone.station.upload_rally_points([point]))
    rig.start_daemon()
    wait_for(
        rig,
        max_distance_m=about(400, 2),
        max_height_m=about(60, 2),
        battery_failsafe_percent=about(15, 0.5),
        rally_points=lambda shown: list(shown) == [pytest.approx(rally, abs=1e-6)],
    )
    rig.load(RING, keep_order=True)
    drone.take_off()
    drone.set_range_and_height_fence(range_m=350, height_m=50)
    wait_for(rig, max_distance_m=about(350, 2), max_height_m=about(50, 2))
    drone.switch_range_and_height_fence_off()
    wait_for(rig, max_distance_m=lambda shown: shown is None)
    rig.fly_to_the_end()
    assert drone.track.passed(RING) == list(RING)
    assert drone.track.ends_at_home
