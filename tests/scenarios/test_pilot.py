"""The pilot wins."""

import math

from tests.scenarios.places import NEW, RING


def test_a_pilots_pause_holds_and_the_change_goes_out_after_it(rig, drone):
    rig.load(RING, keep_order=True)
    drone.take_off()
    drone.pause()
    rig.clock.run(12, speedup=12)  # to brake
    paused_at, held = drone.place, drone.download()
    rig.add_stops(NEW, wait=False)
    rig.clock.run(10, speedup=5)
    assert math.dist(drone.place, paused_at) < 3
    assert repr(drone.download()) == repr(held)  # NaN equals nothing
    drone.resume()
    rig.wait_for_status("the change to go out", lambda s: s.uploaded_revision == s.revision)
    rig.fly_to_the_end()
    assert drone.track.passed(RING | NEW) == ["a", "b", "new", "c", "d"]


def test_a_pilots_upload_is_flown_as_drawn_and_takes_a_new_stop(rig, drone):
    drawn = {"x": (-60, 150), "y": (60, 280), "z": (-60, 280), "w": (60, 150)}  # it crosses itself
    added = {"added": (0, 330)}
    rig.load(RING, keep_order=True)
    drone.take_off()
    drone.hold()
    drone.upload(rig.mission(*map(rig.item, drawn.values())))
    drone.fly_mission_from(1)
    rig.wait_until_adopted(drawn["x"])
    rig.add_stops(added)
    rig.fly_to_the_end()
    assert drone.track.passed(RING | drawn | added) == ["x", "y", "added", "z", "w"]
    assert drone.track.ends_at_home
