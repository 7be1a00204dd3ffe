"""The operator changes the job in flight."""

from tests.scenarios.places import NEW, RING


def test_a_new_stop_is_flown_and_a_removed_one_is_not(rig, drone):
    rig.load(RING, keep_order=True)
    drone.take_off()
    rig.add_stops(NEW, wait=False)
    rig.request("remove_stops", ids=["d"])
    rig.fly_to_the_end()
    assert drone.track.passed(RING | NEW) == ["a", "b", "new", "c"]
    assert drone.track.ends_at_home


def test_a_new_zone_across_the_leg_is_flown_round(rig, drone):
    stops = {"far": (240, 180), "b": RING["b"]}
    rig.load(stops, keep_order=True)
    drone.take_off()
    rig.set_zone((160, 120), radius_m=30)
    rig.fly_to_the_end()
    assert drone.track.distance_m((160, 120)) > 30
    assert drone.track.passed(stops) == ["far", "b"]
    assert drone.track.ends_at_home
