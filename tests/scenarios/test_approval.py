"""In approve mode the vehicle flies what the operator has approved, and nothing else."""

from tests.scenarios.places import NEW, RING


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
