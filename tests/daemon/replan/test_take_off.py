"""A mission file that was drawn with no take-off."""

import pytest

from mavlink_bridge.items import Command, MissionItem
from planner.formats.writing import render_items
from planner.mission.model import Home
from tests.daemon.rig import BOTH, Rig
from tests.sim.flights import RTL, waypoint

A, B, C = (100, 0), (100, 80), (0, 80)


@pytest.mark.parametrize("autopilot", BOTH)
def test_it_is_given_one_and_its_jump_keeps_its_target(autopilot):
    once_more_from_b = MissionItem(Command.JUMP, params=(1, 1, 0, 0))
    items = [waypoint(*A), waypoint(*B), waypoint(*C), once_more_from_b, RTL]
    home = waypoint(0, 0)
    content = render_items(items, Home(home.lat, home.lon), "waypoints")
    rig = Rig(autopilot)
    rig.tell("load", file={"name": "drawn.waypoints", "content": content}, keep_order=True)
    rig.settle()
    assert rig.vehicle.mission[0].command == Command.TAKEOFF
    rig.launch()
    rig.land()
    assert rig.flown() == {A: 1, B: 2, C: 2}
