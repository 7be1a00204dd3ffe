"""A vehicle's real mission space."""

import pytest

from mavlink_bridge.write import Outcome
from sim import Radio
from tests.bridge.rig import METHODS, OLD, Rig, route


@pytest.mark.parametrize("method", METHODS)
def test_a_list_that_does_not_fit_changes_nothing_and_the_space_is_learnt(method):
    rig = Rig(method, capacity=30)
    finished = rig.swap(route([(700, 10 * n) for n in range(40)]))
    space = 30 - rig.vehicle.autopilot.first_seq
    assert (finished.outcome, rig.ahead()) == (Outcome.NOT_APPLIED, OLD)
    assert finished.reason == f"the vehicle holds only {space} mission items"
    assert rig.vehicle.limits.mission_items == space
    assert rig.our_changes() == []


def test_another_component_id_is_used_throughout():
    rig = Rig("ftp", options={"component_id": 193})
    assert rig.swap().outcome is Outcome.CONFIRMED
    assert rig.real.truth.changes[-1].author == (1, 193)


@pytest.mark.parametrize(("version", "left_open"), [("4.6.2", True), ("4.7.0", False)])
def test_where_an_idle_file_would_be_applied_the_close_goes_with_the_header(version, left_open):
    rig = Rig("ftp")
    rig.vehicle.telemetry.firmware = version
    rig.start()
    rig.world.run_until(lambda: rig.vehicle.progress.unsettled_from is not None)
    rig.radio.drop = lambda kind, frame, to_vehicle: not to_vehicle  # as if we had died
    rig.world.run(1)
    assert (rig.ahead() == OLD) == left_open


@pytest.mark.parametrize("seed", range(4))
def test_px4s_space_is_found_at_the_first_try_on_a_lossy_link(seed):
    rig = Rig("px4", flying=False, capacity=16, seed=seed, radio=Radio(loss=0.15))
    rig.wait_until_clear()
    while rig.vehicle.cache.due <= rig.world.now + 1:
        rig.world.run(0.5)
    rig.vehicle.ask_for_space()
    rig.world.run(20)
    assert rig.vehicle.limits.mission_items == 16
