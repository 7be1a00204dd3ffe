"""The search thread: it outlives a failure, and gives way to a newer search."""

import select
from contextlib import closing

import pytest

import planner
from planner.config import Effort
from planner.daemon.inputs import SearchEnded
from planner.daemon.replan.replanner import SearchTask
from planner.daemon.runtime.worker import Ended, Loaded, Worker
from planner.mission.model import Home, Mission, Stop
from planner.routing.problem import Drone, Problem
from planner.routing.router import Router
from tests.daemon.rig import Rig, stop


def problem(count):
    stops = (
        Stop(f"s{n}", 47 + n * 37 % 101 / 1e4, 8 + n * 53 % 97 / 1e4, 30) for n in range(count)
    )
    return Problem(Mission(tuple(stops)), (Drone(Home(47, 8)),))


def news(worker):
    while True:
        assert select.select([worker], [], [], 240)[0]
        yield from worker.take_news()


@pytest.fixture
def running():
    with closing(Worker(planner.warm_up)) as worker:
        heard = news(worker)
        assert next(heard) == Loaded(None)
        yield worker, heard


def test_the_thread_reports_a_failed_search_and_runs_the_next(running, monkeypatch):
    worker, heard = running
    with monkeypatch.context() as patch:
        patch.setattr(Router, "plan", lambda *_: 1 / 0)
        worker.follow(SearchTask(1, problem(5), Effort()))
        assert next(heard) == Ended(1, "internal error (ZeroDivisionError('division by zero'))")
    worker.follow(SearchTask(2, problem(5), Effort()))
    assert len(next(heard).result.flights[0].stops) == 5


def test_a_newer_search_ends_one_that_would_never_finish(running):
    worker, heard = running
    worker.follow(SearchTask(1, problem(2000), Effort(iterations=10**12)))
    select.select([worker], [], [], 1.0)
    worker.follow(SearchTask(2, problem(5), Effort()))
    assert len(next(ended for ended in heard if ended.number == 2).result.flights[0].stops) == 5


def test_a_job_too_large_for_the_configured_method_gets_the_default(running):
    worker, heard = running
    worker.follow(SearchTask(1, problem(30), Effort(0.05, method="brute-force")))
    plan = next(heard).result
    assert len(plan.flights[0].stops) == 30 and "default method" in plan.warnings[-1]


def test_the_core_keeps_the_mission_after_a_failed_search_and_tries_again():
    rig = Rig("ardupilot").fly()
    rig.tell("add_stops", stops=[stop("new", 450, 250)])
    core = rig.daemon.core
    core.handle(SearchEnded(rig.world.now, core.search.number, "it broke"))
    rig.settle()
    assert "it broke" in rig.events("alert")[0].message and (450, 250) in rig.ahead()
