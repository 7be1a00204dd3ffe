"""The check of range, ceiling and floor, given plans that were made without them."""

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame
from mavlink_bridge.limits import Geofence, VehicleLimits
from planner.routing.router import Router
from planner.routing.verify.check import check_plan
from planner.routing.verify.error import CheckError
from tests.routing.jobs import (
    EFFORT,
    RETURN,
    circle,
    drawn,
    problem,
    stop,
    waypoint,
)


def checked_against(job, fence, *, of_job=False):
    plan = Router().plan(job, EFFORT)
    if of_job:
        return check_plan(replace(job, job_fence=fence), plan)
    fenced = replace(job.drones[0], limits=VehicleLimits(fence=fence))
    return check_plan(replace(job, drones=(fenced,)), plan)


@pytest.mark.parametrize("of_job", [False, True])
@pytest.mark.parametrize(
    ("fence", "fault"),
    [
        (Geofence(max_distance_m=499), "further from home than the 499 m"),
        (Geofence(max_height_m=49), "higher than the 49 m"),
        (Geofence(min_height_m=31), "lower than the 31 m"),
    ],
)
def test_a_stop_beyond_a_limit_is_refused(fence, fault, of_job):
    job = problem([stop("a", 300, 400), stop("b", 100, 0, 450.0, frame=Frame.SEA_LEVEL)])
    assert checked_against(job, Geofence((), 0, 501, 51, 29), of_job=of_job) == []
    with pytest.raises(CheckError, match=fault):
        checked_against(job, fence, of_job=of_job)


def test_a_detour_beyond_the_range_is_refused_though_its_stops_are_within_it():
    stops = [stop("a", 480, -120), stop("b", 480, 120)]
    job = problem(stops, zones=(circle("z", 450, 0, 60),), keep_order=True)
    with pytest.raises(CheckError, match="further from home"):
        checked_against(job, Geofence(max_distance_m=500))


def test_the_users_own_take_off_gets_a_warning_and_is_not_refused():
    job = problem(drawn(waypoint(0, 0, 80.0, command=Command.TAKEOFF), waypoint(900, 0), RETURN))
    (warning,) = checked_against(job, Geofence(max_height_m=50))
    assert "own take-off or landing goes higher than the 50 m" in warning
