"""Which items are too near to change, and withdrawing a write."""

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Frame
from mavlink_bridge.write import Outcome
from tests.bridge.rig import METHODS, OLD, Rig
from tests.sim.flights import metres, mission


def test_one_flight_freezes_the_same_items_in_every_altitude_frame():
    def frozen(change):
        takeoff, *waypoints, rtl = mission((200, 0), (210, 0), (220, 0), (230, 0), (600, 0))
        rig = Rig("ftp", items=[takeoff, *(change(item) for item in waypoints), rtl])
        rig.world.run_until(lambda: metres(rig.real.position)[0] > 185, 60)
        return rig.vehicle.least_keep(5)

    elevation_m = Rig("ftp").vehicle.telemetry.home.elevation_m
    above_home = frozen(lambda item: item)
    assert above_home > 3
    assert frozen(lambda item: replace(item, alt=0.0)) == above_home
    assert above_home == frozen(
        lambda item: replace(item, frame=Frame.SEA_LEVEL, alt=item.alt + elevation_m)
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_write_that_is_withdrawn_before_its_commit_never_takes_effect(method):
    for count in range(200):
        rig = Rig(method)
        rig.start()
        rig.after_messages(count)
        if not rig.vehicle.abort("a new zone is in its way"):
            break
        finished = rig.finish()
        assert (finished.outcome, finished.reason) == (
            Outcome.NOT_APPLIED,
            "a new zone is in its way",
        )
        assert rig.ahead() == OLD
    assert 10 < count < 199
