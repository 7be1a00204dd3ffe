"""Routes that are longer than the mission space."""

from collections import Counter

import pytest

from tests.daemon.rig import BOTH, Rig, circle
from tests.sim.flights import metres


def orchard(count, spacing_m, row=10):
    return {f"t{n}": (60 + spacing_m * (n // row), spacing_m * (n % row)) for n in range(count)}


def is_home(rig):
    return max(map(abs, metres(rig.vehicle.position))) < 5 and not rig.vehicle.in_air


@pytest.mark.parametrize(
    ("autopilot", "ftp"), [("ardupilot", True), ("ardupilot", False), ("px4", True)]
)
@pytest.mark.parametrize("spacing_m", [25, 130], ids=["short legs", "long legs"])
def test_a_job_of_several_mission_spaces_is_flown_whole_in_one_flight(autopilot, ftp, spacing_m):
    spots = orchard(40, spacing_m)
    rig = Rig(autopilot, capacity=20, ftp=ftp).fly(spots)
    rig.land()
    assert rig.flown().keys() == set(spots.values())
    assert Counter(stop.state for stop in rig.status.stops) == {"visited": 40}
    assert is_home(rig)
    assert not rig.events("upload", stage="raced")


@pytest.mark.parametrize("autopilot", BOTH)
def test_with_a_dead_daemon_the_window_comes_home_round_the_zones(autopilot):
    rig = Rig(autopilot, capacity=24)
    rig.tell("set_zones", zones=[circle("mast", 150, 0, 60)])
    rig.fly({name: (300 + north, east - 100) for name, (north, east) in orchard(70, 25).items()})
    rig.wait(lambda: len(rig.flown()) > 30, 600)
    rig.kill_daemon()
    rig.land()
    assert is_home(rig)
    assert len(rig.flown()) < 60
    assert min(abs(complex(*metres(fix)) - 150) for fix in rig.vehicle.track()) > 60


@pytest.mark.parametrize(("autopilot", "step"), [("ardupilot", 17), ("px4", 4)])
def test_a_restart_during_an_extension_loses_no_stop(autopilot, step):
    spots = orchard(16, 25, row=4)
    for messages in range(1, 200, step):
        rig = Rig(autopilot, capacity=14).fly(spots)
        rig.wait(lambda rig=rig: rig.events("upload", stage="started", in_air=True), 300, 0.01)
        rig.radios[0].cut_after(messages)
        rig.wait(lambda rig=rig: rig.radios[0].is_cut or not rig.daemon.core.writing, 30, 0.01)
        was_cut = rig.radios[0].is_cut
        rig.kill_daemon()
        rig.start_daemon()
        rig.land()
        assert Counter(stop.state for stop in rig.status.stops) == {"visited": 16}, messages
        assert is_home(rig)
        if not was_cut:
            break
    assert 10 < messages < 190
