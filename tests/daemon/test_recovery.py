"""The daemon dies, or loses the vehicle, and carries on from what it stored."""

from collections import Counter

import pytest

from tests.daemon.rig import BOTH, RING, Rig, stop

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
