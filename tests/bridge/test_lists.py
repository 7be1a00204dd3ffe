import math

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import HOVER_HERE, LAND_HERE, same_item, still_to_fly
from mavlink_bridge.protocol import item_messages as wire

TAKEOFF = MissionItem(Command.TAKEOFF, Frame.HOME, alt=20)
RTL = MissionItem(Command.RETURN_TO_LAUNCH)
A, B = (MissionItem(Command.WAYPOINT, Frame.HOME, lat=lat, lon=8, alt=20.13) for lat in (47, 47.01))
LAND_AT_B = replace(B, command=Command.LAND, alt=0)
SPEED = MissionItem(Command.CHANGE_SPEED, params=(1, 8, -1, 0))


@pytest.mark.parametrize(
    ("sent", "read"),
    [
        (A, replace(A, alt=20.11)),
        (replace(A, params=(2.7, 5, 1, math.nan)), replace(A, params=(2, 0, 0, 0))),
        (replace(A, params=(-1, 0, 0, -90)), replace(A, params=(65535, 0, 0, 270))),
        (RTL, replace(RTL, frame=Frame.SEA_LEVEL)),
        (TAKEOFF, replace(TAKEOFF, lat=47, lon=8)),
        (MissionItem(112, params=(5, 0, 0, 0)), MissionItem(93, params=(5, 0, 0, 0))),
    ],
)
def test_read_back_losses_do_not_make_a_different_item(sent, read):
    assert same_item(sent, read)
    assert same_item(read, sent)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (A, replace(A, lat=47.000001)),
        (A, replace(A, alt=20.2)),
        (A, replace(A, frame=Frame.SEA_LEVEL)),
        (A, replace(A, params=(5, 0, 0, 0))),
        (SPEED, replace(SPEED, params=(1, 8.5, -1, 0))),
        (LAND_AT_B, LAND_HERE),
    ],
)
def test_a_change_that_matters_makes_a_different_item(one, other):
    assert not same_item(one, other)


@pytest.mark.parametrize(
    ("items", "index", "expected"),
    [
        ([], 0, range(0)),
        ([TAKEOFF, A, RTL, LAND_HERE, LAND_HERE], 1, range(1, 3)),
        ([TAKEOFF, A, LAND_HERE, LAND_HERE], 0, range(3)),
        ([TAKEOFF, A, RTL, LAND_HERE, LAND_HERE], 3, range(0)),
        ([TAKEOFF, A, B, SPEED, B, B], 0, range(4)),
        ([TAKEOFF, A, RTL, LAND_HERE, A, B, RTL, LAND_HERE], 1, range(1, 3)),
        ([TAKEOFF, A, RTL, LAND_HERE, A, B, RTL, LAND_HERE], 4, range(4, 7)),
        ([TAKEOFF, A, HOVER_HERE, A, B, HOVER_HERE], 1, range(1, 3)),
        ([TAKEOFF, LAND_AT_B, TAKEOFF, A, RTL], 0, range(5)),
    ],
)
def test_padding_and_idle_banks_are_not_flown(items, index, expected):
    assert still_to_fly(items, index) == expected


def test_the_mission_id_is_the_one_that_px4_gave_to_this_list():
    items = [
        MissionItem(22, Frame.HOME, lat=47.397742, lon=8.545594, alt=20),
        MissionItem(16, Frame.HOME, (2, 0, 0, math.nan), 47.3986413, 8.545594, 20),
        RTL,
    ]
    assert wire.mission_id(wire.to_message(item, (1, 1), 0) for item in items) == 0xA41870EE
