"""A drawn survey, entered from its better end."""

import pytest

import planner
from mavlink_bridge.items import Command
from planner.formats.writing import render_items
from planner.mission.model import Home
from tests.areas.test_cover import camera_legs
from tests.routing.jobs import at, do, survey, waypoint


@pytest.fixture
def planned(tmp_path):
    def plan(*items, **options):
        path = tmp_path / "survey.waypoints"
        start = waypoint(900, 500, command=Command.TAKEOFF)
        home = Home(*at(900, 500), 400.0)
        path.write_text(render_items((start, *items), home, "waypoints"))
        return planner.plan_file(path, iterations=200, **options)

    return plan


def test_a_plain_survey_is_flown_backwards_over_the_same_legs_and_says_so(planned):
    items = (*survey(3), waypoint(-400, 0, 0.0, command=Command.LAND))
    as_drawn, better = planned(*items, keep_order=True), planned(*items)
    assert [leg[::-1] for leg in camera_legs(better)][::-1] == list(camera_legs(as_drawn))
    assert better.plan.finish_s < as_drawn.plan.finish_s - 20
    assert any("flown from its other end" in warning for warning in better.warnings)


@pytest.mark.parametrize(
    "extra",
    [
        do(Command.CONDITION_YAW, 90),
        do(Command.GIMBAL_PITCH_YAW, -45),
        do(Command.SET_SERVO, 9, 1900),
    ],
)
def test_a_survey_that_does_more_than_trigger_keeps_its_direction(planned, extra):
    first, *rest = survey(3)
    items = (first, extra, *rest, waypoint(-400, 0, 0.0, command=Command.LAND))
    assert list(camera_legs(planned(*items))) == list(camera_legs(planned(*items, keep_order=True)))
