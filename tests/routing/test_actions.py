"""The items that carry out a stop's actions, as each autopilot would run them."""

import math

import pytest
from msgspec.structs import replace

from mavlink_bridge.acceptance import check_mission
from mavlink_bridge.items import Command
from planner.actions import Action, parse_actions
from planner.mission.aircraft import Aircraft
from tests.routing.jobs import RETURN, TAKE_OFF, drawn, drone, order, plan, stop, waypoint
from tests.routing.test_limits import planned


def items_at(text, own, **more):
    (flight,) = plan([stop("a", 300, 0, actions=parse_actions(text), **more)], own).flights
    check_mission(own.autopilot or "ardupilot", flight.items)
    return [item for item, owner in zip(flight.items, flight.owners, strict=True) if owner]


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_the_drone_rests_before_each_action_and_stays_for_it(autopilot):
    items = items_at("grab; photo; release", drone(autopilot=autopilot))
    doing = [(at, i.command, i.params[1]) for at, i in enumerate(items) if i.command > 200]
    assert [each[1:] for each in doing] == [(211, 1), (2000, 0), (211, 0)]
    for at, *_ in doing:
        for pause in (items[at - 1], items[at + 1]):
            assert pause.command in (Command.WAYPOINT, Command.NAV_DELAY) and pause.params[0] >= 1


@pytest.mark.parametrize("text", ["release; photo", "photo 90; release; photo; photo"])
def test_the_waypoint_that_counts_as_the_visit_follows_the_release(text):
    commands = [item.command for item in items_at(text, drone())]
    assert Command.WAYPOINT in commands[commands.index(Command.GRIPPER) :]


def test_each_photo_has_its_heading_by_the_means_that_the_autopilot_has():
    text = "photo 10 -30; photo -90 -45"
    turns = [i for i in items_at(text, drone()) if i.command == Command.CONDITION_YAW]
    assert [each.params for each in turns] == [(10, 0, 0, 0), (270, 0, 0, 0)]
    px4 = items_at(text, drone(autopilot="px4"))
    assert [i.params[3] for i in px4 if i.command == Command.WAYPOINT] == [10, 270]
    assert [i.params[0] for i in px4 if i.command == Command.MOUNT_CONTROL] == [-30, -45]


@pytest.mark.parametrize("text", ["winch 20; release", "winch 20; release; winch -20"])
def test_the_line_is_reeled_in_once_and_its_time_is_in_the_plan(text):
    items = items_at(text, drone())
    assert [item.params[2] for item in items if item.command == Command.WINCH] == [20, -20]
    acting = plan([stop("a", 300, 0, actions=parse_actions(text))])
    # It settles, pays out at 1 m/s, releases and reels in, with 2 s for each.
    holding = plan([stop("a", 300, 0, hold_s=2 + 22 + 2 + 22)])
    assert acting.finish_s == pytest.approx(holding.finish_s)


@pytest.mark.parametrize(
    ("own", "text", "name"),
    [
        (drone(autopilot="px4"), "winch 5", "winch"),
        (drone(autopilot="px4"), "photo; servo 9 1900", "servo"),
        (drone(aircraft=Aircraft("fixed-wing")), "grab", "grab"),
        (drone(aircraft=Aircraft("vtol")), "photo heading=5", "photo"),
    ],
)
def test_what_a_drone_cannot_do_is_refused_by_name_or_given_to_one_that_can(own, text, name):
    stops = [stop("a", 300, 0, actions=parse_actions(text)), stop("b", 0, 300)]
    found = plan(stops, own)
    assert order(found) == ["b"] and f"action {name}" in found.skipped[0].reason
    assert [f.drone for f in plan(stops, own, drone()).flights if "a" in f.stops] == [1]


def test_a_wing_releases_as_it_passes():
    items = items_at("release", drone(aircraft=Aircraft("fixed-wing")))
    assert [item.command for item in items] == [Command.WAYPOINT, Command.GRIPPER]


def test_the_jobs_actions_go_to_stops_that_name_none_and_to_no_drawn_waypoint():
    mission = drawn(TAKE_OFF, waypoint(100, 0), RETURN)
    added = stop("tower", 0, 200), stop("corner", 0, 300, actions=())
    own = stop("own", 0, 400, actions=(Action("grab"),))
    mission = replace(mission, steps=(*mission.steps, *added, own))
    (flight,) = planned(mission, settings={"actions": [{"do": "photo"}]}).flights
    done = {
        o: i.command for o, i in zip(flight.owners, flight.items, strict=True) if i.command > 200
    }
    assert done == {"tower": Command.IMAGE_START_CAPTURE, "own": Command.GRIPPER}


def test_a_low_drop_is_reached_from_above_and_left_upwards():
    (flight,) = plan([stop("a", 300, 0, 3, actions=(Action("release"),))]).flights
    there = [item for item in flight.items if math.isclose(item.lon, flight.items[2].lon)]
    assert [item.alt for item in there] == [10, 3, 3, 10]
