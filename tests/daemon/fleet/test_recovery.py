"""The daemon dies, or loses the vehicle, and carries on from what it stored."""

from collections import Counter

import pytest

from tests.daemon.rig import BOTH, RING, Rig, stop, stops
from tests.sim.flights import distance_m

SCHEMES = {"ftp": ("ardupilot", {}), "bank": ("ardupilot", {"ftp": False}), "px4": ("px4", {})}
SMALL = {"a": (200, 0), "b": (250, 80), "c": (150, 120)}


@pytest.mark.parametrize("autopilot", BOTH)
@pytest.mark.parametrize("outage", ["restart", "blackout"])
def test_stops_flown_meanwhile_count_as_visited(autopilot, outage):
    rig = Rig(autopilot).fly()
    rig.kill_daemon() if outage == "restart" else rig.radios[0].cut()
    rig.world.run_until(lambda: len(rig.vehicle.truth.visits) == 2)
    rig.world.run(3)
    rig.start_daemon() if outage == "restart" else rig.radios[0].restore()
    rig.tell("add_stops", stops=[stop("new", 450, 250)])
    rig.settle()
    assert len(rig.status.visited) == 2
    rig.land()
    assert rig.flown() == Counter([*RING.values(), (450, 250)])
    assert len(rig.status.visited) == len(RING) + 1


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("messages", [0, 3, 6, 8, 9, 12, 30, 45])
def test_a_swap_left_half_done_is_finished_after_a_restart(scheme, messages):
    autopilot, setup = SCHEMES[scheme]
    rig = Rig(autopilot, **setup).fly(SMALL)
    rig.tell("add_stops", stops=[stop("new", 300, 150)])
    rig.world.run_until(lambda: rig.events("upload", stage="started", in_air=True))
    rig.radios[0].cut_after(messages)
    rig.world.run(0.3)
    rig.kill_daemon()
    rig.world.run(2)
    rig.start_daemon()
    rig.land()
    assert rig.flown() == Counter([*SMALL.values(), (300, 150)])
    assert sorted(rig.status.visited) == ["a", "b", "c", "new"]


@pytest.mark.parametrize("autopilot", BOTH)
def test_after_an_autopilot_reboot_the_rest_of_the_job_is_loaded(autopilot):
    rig = Rig(autopilot).fly()
    rig.wait(lambda: len(rig.status.visited) == 2, 300)
    rig.vehicle.reboot()
    rig.land()
    rig.world.run(15)
    rig.launch()
    rig.land()
    assert rig.flown() == Counter(RING.values())


def test_our_own_upload_cut_short_on_the_ground_is_not_adopted_as_a_pilots():
    rig = Rig("ardupilot", ftp=False)
    rig.wait(lambda: rig.status.vehicles[0].confirmed)
    rig.radios[0].drop = lambda kind, frame, _: kind == 73 and frame[38] > 3  # by an item's row
    rig.tell("load", stops=stops(RING))
    rig.world.run_until(lambda: len(rig.vehicle.mission) >= 3)
    rig.kill_daemon()
    rig.world.run(10)
    assert len(rig.ahead()) < len(RING)
    rig.start_daemon()
    rig.world.run(15)
    assert Counter(rig.ahead()) == Counter(RING.values()) and not rig.events("job")


@pytest.mark.parametrize("autopilot", BOTH)
def test_a_flight_that_ended_while_the_daemon_was_down_is_presumed_flown(autopilot):
    rig = Rig(autopilot).fly(SMALL)
    rig.kill_daemon()
    rig.land()
    rig.start_daemon()
    rig.world.run(5)
    assert len(rig.events("stop", state="visited", presumed=True)) == 3 and not rig.status.route


def test_a_pilots_jump_into_the_idle_bank_is_followed():
    rig = Rig("ardupilot", ftp=False).fly(SMALL)
    rig.tell("add_stops", stops=[stop("new", 300, 150)])
    rig.settle()
    rig.world.finish(rig.pilot.set_current(1))
    rig.land()
    assert sorted(rig.status.visited) == sorted(SMALL)
    assert [skipped.id for skipped in rig.status.skipped] == ["new"]


def test_a_visit_counts_even_if_its_progress_is_heard_long_after():
    rig = Rig("ardupilot").fly(RING, keep_order=True)
    rig.world.run_until(lambda: distance_m(rig.vehicle.position, RING["a"]) < 10)
    rig.radios[0].drop = lambda kind, *_: kind in (42, 46)
    rig.world.run(20)
    rig.radios[0].drop = None
    rig.world.run(6)
    assert rig.status.visited[:1] == ("a",) and not rig.status.skipped
