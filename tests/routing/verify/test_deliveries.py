"""The check catches each fault that is planted in a good delivery."""

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command
from planner.actions import parse_actions
from planner.mission.aircraft import Aircraft
from planner.routing.router import Router
from planner.routing.verify.check import check_plan
from planner.routing.verify.error import CheckError
from tests.routing.jobs import EFFORT, drone, problem, stop

STOPS = [
    stop("drop", 300, 0, deliver_kg=2, deadline_s=45, actions=parse_actions("winch 5; release")),
    stop("lab", 300, 300, collect_kg=3, actions=parse_actions("photo 90 -30; grab")),
    stop("ward", 0, 300, after="lab", earliest_s=600, deadline_s=700),
]
CARRIER = drone(
    flying=(0, 0), aircraft=Aircraft(capacity_kg=3), on_board=frozenset({"drop"}), load_kg=2
)
JOB = problem(STOPS, CARRIER)


@pytest.fixture(scope="module")
def good():
    return Router().plan(JOB, EFFORT)


def with_stop(name, **fields):
    return problem([replace(s, **fields) if s.id == name else s for s in STOPS], CARRIER)


@pytest.mark.parametrize(
    ("job", "complaint"),
    [
        (with_stop("lab", collect_kg=3.1), "over its capacity"),
        (problem(STOPS, replace(CARRIER, load_kg=2.5)), "over its capacity"),
        (problem(STOPS, replace(CARRIER, on_board=frozenset())), "not on board"),
        (problem(STOPS, CARRIER, CARRIER), "on board another drone"),
        (with_stop("drop", deliver_kg=1), "list of parcels"),
        (with_stop("drop", after="ward"), "not flown after"),
        (with_stop("ward", earliest_s=610), "before its window"),
        (with_stop("drop", deadline_s=20), "misses its deadline"),
        (with_stop("drop", actions=parse_actions("winch 5; grab")), "its grab"),
        (with_stop("lab", actions=parse_actions("photo 80 -30")), "its photo"),
        (with_stop("lab", actions=parse_actions("photo 90 -20")), "its photo"),
    ],
)
def test_a_plan_that_does_not_suit_the_job_is_refused(good, job, complaint):
    assert not check_plan(JOB, good)
    with pytest.raises(CheckError, match=complaint):
        check_plan(job, good)


def test_a_parcel_that_is_collected_and_not_dropped_is_refused(good):
    more = stop("annex", 0, 900, after="drop")
    job = problem([replace(STOPS[0], collect_kg=0.1), *STOPS[1:], more], CARRIER)
    with pytest.raises(CheckError, match="not taken to 'annex'"):
        check_plan(job, replace(good, pending=("annex",)))


def changed(flight, command, owner, first):
    """The flight with new parameters in the last such item."""
    items = list(flight.items)
    at = max(n for n, i in enumerate(items) if (i.command, flight.owners[n]) == (command, owner))
    items[at] = replace(items[at], params=(*first, *items[at].params[len(first) :]))
    return replace(flight, items=tuple(items))


@pytest.mark.parametrize(
    ("falsify", "complaint"),
    [
        (lambda f: changed(f, Command.WAYPOINT, "ward", [0]), "do not wait"),
        (lambda f: replace(changed(f, Command.WAYPOINT, "ward", [0]), waits_s={}), "before its"),
        (lambda f: replace(f, arrivals_s=(20.0, *f.arrivals_s[1:])), "cannot reach"),
        (lambda f: changed(f, Command.WINCH, "drop", [1, 1, -4]), "line out"),
    ],
)
def test_items_that_do_not_bear_the_figures_out_are_refused(good, falsify, complaint):
    with pytest.raises(CheckError, match=complaint):
        check_plan(JOB, replace(good, flights=(falsify(good.flights[0]),)))
