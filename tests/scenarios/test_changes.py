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


def approve(rig):
    rig.wait_for_status("a proposal", lambda status: status.vehicles[0].proposed)
    rig.request("approve", plan_id=rig.daemon.status().vehicles[0].proposed.plan_id)


def test_an_approved_stop_is_flown_and_an_unapproved_removal_is_not_sent(rig, drone):
    rig.daemon.config += "[daemon]\napprove = true\n"
    rig.start_daemon()
    rig.wait_for_status("the mission to be read", lambda s: s.vehicles[0].phase == "grounded")
    rig.load(RING, keep_order=True, wait=False)
    approve(rig)
    drone.take_off()
    rig.add_stops(NEW, wait=False)
    approve(rig)
    rig.request("remove_stops", ids=["d"], wait=False)
    rig.fly_to_the_end()
    assert drone.track.passed(RING | NEW) == ["a", "b", "new", "c", "d"]
    assert drone.track.ends_at_home
