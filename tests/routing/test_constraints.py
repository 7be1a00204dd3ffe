"""What a new constraint gets for supplying nothing but its refusals."""

import pytest

from planner.costs.geometry.geodesy import distance_m
from planner.mission.model import Home
from planner.routing import router
from planner.routing.constraints.base import Constraint
from tests.routing.jobs import at, drone, order, plan, stop


class NearHome(Constraint):
    @staticmethod
    def refusals(setup, prepared):
        return {s.id: "too far" for s in setup.stops if distance_m(s, prepared.home) > 500}


@pytest.fixture(autouse=True)
def near_home(monkeypatch):
    monkeypatch.setattr(router, "CONSTRAINTS", (*router.CONSTRAINTS, NearHome))


def test_a_stop_that_every_drone_refuses_is_skipped_with_the_reason():
    found = plan([stop("near", 100, 0), stop("far", 900, 0)])
    assert order(found) == ["near"]
    assert [(each.id, each.reason) for each in found.skipped] == [("far", "too far")]


def test_a_stop_that_its_holder_refuses_goes_to_a_drone_that_does_not():
    holder = drone(flying=(880, 0), route=["far"])
    found = plan([stop("far", 900, 0)], holder, drone(home=Home(*at(1300, 0))), keep_order=True)
    assert [flight.stops for flight in found.flights] == [(), ("far",)]
    assert not found.present_feasible
