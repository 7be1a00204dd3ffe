"""The job outlives a fault of the daemon, of the link or of a vehicle."""

import pytest

from mavlink_bridge.items import Command
from tests.scenarios.places import NEW, ON_THE_LAST_LEG, RING
from tests.sim.processes import warmtour

WITH_NEW = ["a", "b", "new", "c", "d"]


@pytest.mark.real_time
def test_a_change_acknowledged_just_before_the_daemon_is_killed_is_flown(rig, drone):
    rig.load(RING, keep_order=True)
    drone.take_off()
    rig.add_stops(NEW, wait=False)
    rig.daemon.kill()
    rig.start_daemon()
    rig.set_zone(ON_THE_LAST_LEG, radius_m=20)
    rig.fly_to_the_end()
    assert drone.track.passed(RING | NEW) == WITH_NEW
    assert drone.track.distance_m(ON_THE_LAST_LEG) > 20


def test_a_change_goes_out_with_a_fifth_of_the_messages_lost(rig, drone):
    rig.load(RING, keep_order=True)
    drone.radio.loss = 0.2
    drone.take_off()
    rig.add_stops(NEW, wait=False)
    rig.wait_for_status("the change", lambda s: s.uploaded_revision == s.revision, speedup=1)
    rig.fly_to_the_end()
    assert drone.track.passed(RING | NEW) == WITH_NEW
    assert drone.track.ends_at_home


@pytest.mark.real_time
def test_a_change_goes_out_on_a_signed_link(rig, drone):
    key_file = rig.daemon.folder / "signing.key"
    assert warmtour("keys", "mavlink", key_file).returncode == 0
    rig.daemon.config += 'mavlink.signing_key_file = "signing.key"\n'
    drone.set_signing_key(bytes.fromhex(key_file.read_text()))
    rig.load(RING, keep_order=True)
    drone.take_off()
    rig.add_stops(NEW)
    rig.fly_to_the_end()
    assert drone.track.passed(RING | NEW) == WITH_NEW
    assert drone.station.is_signed


def test_the_stops_of_a_drone_that_drops_out_are_flown_by_the_other(rig, drone):
    other = rig.add_drone()
    stops = RING | {name.upper(): (north, -east) for name, (north, east) in RING.items()}
    rig.load(stops)
    assert all(len(one.download()) > 3 for one in (drone, other))
    other.take_off(until_m=0)
    drone.take_off()
    drone.call_home()
    rig.fly_to_the_end(speedup=25)
    assert drone.track.passed(stops) == []
    assert sorted(other.track.passed(stops)) == sorted(stops)
    assert drone.track.ends_at_home and other.track.ends_at_home


@pytest.mark.parametrize("mission", ["kept", "lost"])
def test_after_a_reboot_the_second_flight_has_just_the_stops_that_are_left(rig, drone, mission):
    rig.load(RING, keep_order=True)
    drone.take_off()
    drone.fly_until("it has left its first stop", lambda: drone.place[1] > RING["a"][1] + 30)
    drone.call_home()
    rig.fly_to_the_end()
    drone.radio.cut()  # so that the daemon first hears of all this from the rebooted vehicle
    if mission == "lost":
        drone.clear_mission()
    drone.reboot()
    drone.radio.restore()
    if mission == "lost":
        rig.wait_for_status("the loss to be noticed", lambda s: any(x.restorable for x in s.stops))
        rig.request("restore_stops")
    first = pytest.approx(rig.lat_lon(RING["b"]), abs=1e-5)

    def holds_the_rest():
        waypoints = [item for item in drone.download() if item.command == Command.WAYPOINT]
        return waypoints and (waypoints[0].lat, waypoints[0].lon) == first

    rig.clock.wait("the vehicle to hold the rest", holds_the_rest)
    drone.take_off()
    rig.fly_to_the_end()
    assert drone.track.passed(RING) == list(RING)
    assert drone.track.ends_at_home
