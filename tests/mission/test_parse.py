import msgspec
import pytest
from msgspec.structs import replace

from planner.mission.blocks import keep_approaches
from planner.mission.commands import dwell_s, falls_through
from planner.mission.model import Barrier, Mission, Position
from planner.mission.parse import parse_items, place_name
from planner.mission.state import speed_m_s, state_after
from tests.mission.making import HOME, PHOTO, RTL, TAKE_OFF, do, nav, speed, wp

LAND_HERE = nav(21, alt=0.0)


def shape(mission):
    """A letter a step: | a barrier, P pinned, b in a block, . free."""
    return "".join(
        "|" if isinstance(s, Barrier) else "P" if s.pinned else "b" if s.block else "."
        for s in mission.steps
    )


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        ([wp(1), PHOTO, nav(195, 9), wp(2), do(31010), wp(3), RTL], "..."),
        ([wp(1), wp(2), do(206, 20), wp(3), wp(4), do(206, 0), wp(5), RTL], ".bbb."),
        ([wp(1), do(206, 9), wp(2), do(206), wp(3), wp(4), do(206, 9), wp(5), do(206)], "bb.bb"),
        ([do(2500), wp(1), wp(2), wp(3), do(2501), RTL], "..."),
        ([wp(1), wp(2), do(2500), wp(3), do(2501), RTL], ".bb"),
        ([wp(1), wp(2), nav(82, 3), wp(4), wp(5)], ".bbb."),
        ([wp(1), do(114, 10), PHOTO, wp(2), wp(3)], "bb."),
        ([wp(1), nav(21, 9), TAKE_OFF, wp(2), nav(17, 8), wp(3), nav(87), wp(4)], ".|.|P|."),
        ([wp(1), wp(2), wp(3), do(177, 2, 3), wp(4)], ".P.|."),
        ([wp(1), wp(2), LAND_HERE], ".P"),
        ([wp(1), wp(2), nav(21, 9)], ".."),
        ([wp(1), wp(2), nav(85, 9)], ".P"),
        ([wp(1), do(189), wp(2), wp(3), nav(21, 9)], "."),
        ([wp(1), wp(2), speed(5), wp(3), speed(8), wp(4)], ".P.."),
        ([speed(9), wp(1), wp(2), speed(5), wp(3)], "..."),
    ],
)
def test_what_may_move_follows_from_the_commands(items, expected):
    assert shape(parse_items([TAKE_OFF, *items], HOME)) == expected


def test_a_survey_that_opens_with_a_command_stays_behind_the_take_off():
    items = [TAKE_OFF, do(205, -90), wp(1), wp(2), wp(3)]
    assert shape(parse_items(items, HOME, surveys=[range(1, 4)])) == "PP."


def test_a_fixed_wing_keeps_its_final_approach():
    assert shape(keep_approaches(parse_items([wp(1), wp(2), nav(21, 9)], HOME))) == ".P"


def test_each_item_is_owned_by_its_step_and_twins_get_a_suffix():
    mission = parse_items([TAKE_OFF, wp(1), PHOTO, wp(1, alt=50.0), wp(2), wp(1), RTL], HOME)
    name = "47.00100N8.00100E"
    assert mission.owners == (None, name, name, name, "47.00200N8.00400E", f"{name}-3", None)


def test_an_id_survives_the_rounding_of_mavlink():
    assert place_name(-35.36288549999, -149.1) == place_name(-35.3628855, -149.1)
    assert place_name(-35.36288, -149.1) == "35.36288S149.10000W"


def test_a_mission_with_no_stops_still_has_an_ending_to_add_stops_before():
    mission = parse_items([TAKE_OFF, RTL], HOME)
    assert (mission.prefix, mission.suffix) == ((TAKE_OFF,), (RTL,))
    assert parse_items([], HOME).items == ()


def test_altitude_zero_is_the_altitude_before_it():
    assert [stop.alt for stop in parse_items([wp(1, alt=45.0), wp(2, alt=0.0)], HOME).stops] == [
        45,
        45,
    ]


def test_the_paths_of_the_ends_are_in_metres_above_home():
    mission = parse_items([TAKE_OFF, wp(1), nav(17, 2, alt=450.0, frame=0), RTL], HOME)
    assert mission.prefix_path == (Position(47, 8, 30),)
    assert mission.suffix_path == (Position(47.002, 8.004, 50), Position(47, 8, 0))


def test_waits_with_no_position_count_as_time_at_the_stop():
    (stop,) = parse_items([wp(1, p1=2.0), nav(19, p1=5.0), do(93, 4)], HOME).stops
    assert (stop.hold_s, dwell_s(stop)) == (2, 11)


def test_the_state_at_an_item_ignores_a_change_of_throttle_alone():
    items = [speed(5), wp(1), do(178, 1, -1, 60), wp(2), speed(8), wp(3)]
    assert [speed_m_s(state_after(items[:k])) for k in (0, 1, 3, 5)] == [None, 5, 5, 8]


def test_flight_goes_on_past_a_landing_only_with_a_take_off():
    assert falls_through([LAND_HERE, TAKE_OFF, do(177, 0, 3)])
    assert not any(map(falls_through, ([LAND_HERE], [RTL], [nav(17)], [do(177, 0, -1)])))


def test_a_mission_can_be_stored_and_read_back():
    mission = replace(parse_items([wp(1), nav(87), wp(2), RTL], HOME), base="depot")
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(mission), type=Mission) == mission
