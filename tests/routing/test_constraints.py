"""Each kind of constraint is added in a few lines, and then binds every plan."""

from dataclasses import replace

import numpy as np
import pytest

from planner.costs.geometry.geodesy import distance_m
from planner.mission.model import Home
from planner.routing import router
from planner.routing.constraints.base import Constraint
from tests.routing.jobs import at, drone, order, plan, scattered, stop


class NearHome(Constraint):
    @staticmethod
    def refusals(setup, prepared):
        return {s.id: "too far" for s in setup.stops if distance_m(s, prepared.home) > 500}


class ThreeStopsASortie(Constraint):
    def restrict(self, task):
        vehicles = [replace(vehicle, capacity=3) for vehicle in task.vehicles]
        return replace(task, vehicles=vehicles, deliveries=np.ones(len(task.values)))

    def violation(self, sortie):
        return "a sortie has three stops at most" if len(sortie.route) > 3 else None


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setattr(router, "CONSTRAINTS", (*router.CONSTRAINTS, NearHome, ThreeStopsASortie))


def test_a_stop_that_every_drone_refuses_is_skipped_with_the_reason():
    found = plan([stop("near", 100, 0), stop("far", 900, 0)])
    assert order(found) == ["near"]
    assert [(each.id, each.reason) for each in found.skipped] == [("far", "too far")]


def test_a_stop_that_its_holder_refuses_goes_to_a_drone_that_does_not():
    holder = drone(flying=(880, 0), route=["far"])
    found = plan([stop("far", 900, 0)], holder, drone(home=Home(*at(1300, 0))), keep_order=True)
    assert [flight.stops for flight in found.flights] == [(), ("far",)]
    assert not found.present_feasible


def test_a_rule_about_whole_sorties_splits_a_job_on_the_ground_and_cuts_one_in_the_air():
    stops = scattered(9, size_m=300)
    assert [len(flight.stops) for flight in plan(stops, drone(60)).flights] == [3, 3, 3]
    found = plan(stops, drone(flying=(0, 0)))
    assert (len(order(found)), len(found.pending)) == (3, 6)
