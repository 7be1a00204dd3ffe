"""A drone's phase, as the operator is told of it, and the table behind it."""

import pytest

from planner.daemon.fleet.phase import TRANSITIONS, Phase, PhaseSignal
from sim import Mode
from tests.daemon.rig import BOTH, Rig


@pytest.mark.parametrize("autopilot", BOTH)
def test_each_phase_of_a_flight_is_published_once(autopilot):
    rig = Rig(autopilot).fly()
    for mode in (Mode.MANUAL, Mode.MISSION):
        rig.world.finish(rig.pilot.set_mode(mode))
        rig.world.run(3)
    rig.radios[0].cut()
    rig.world.run(8)
    rig.radios[0].restore()
    rig.land()
    assert [event.message.removeprefix("vehicle 1 is ") for event in rig.events("vehicle")][1:] == [
        "on the ground",
        "flying its mission",
        "under its pilot's control",
        "flying its mission",
        "silent",
        "flying its mission",
        "returning or landing",
        "on the ground",
    ]


def reachable(start, signals):
    seen = {start}
    while more := {TRANSITIONS.get((p, s), p) for p in seen for s in signals} - seen:
        seen |= more
    return seen


def test_every_phase_leads_to_every_other():
    assert all(reachable(phase, PhaseSignal) == set(Phase) for phase in Phase)


def test_a_drone_is_never_planned_for_before_its_mission_has_been_matched():
    unmatched = reachable(Phase.UNHEARD, set(PhaseSignal) - {PhaseSignal.MISSION_MATCHED})
    assert unmatched == {Phase.UNHEARD, Phase.READING}


def test_a_failsafe_that_only_warns_is_no_return_and_nothing_is_written_during_it():
    rig = Rig("ardupilot").fly()
    rig.world.finish(rig.pilot.set_parameter("BATT_LOW_MAH", 1e6))
    rig.wait(lambda: rig.status.vehicles[0].phase != "flying")
    assert rig.status.vehicles[0].phase == "unchangeable"
    writes = len(rig.writes())
    rig.tell("remove_stops", ids=["e"])
    rig.world.run(30)
    assert len(rig.writes()) == writes
