"""In approve mode only an order that the operator has approved is written (safety rule 9)."""

import pytest

from sim import Battery
from tests.daemon.rig import BOTH, Rig, circle, stop, stops
from tests.sim.flights import mission

both = pytest.mark.parametrize("autopilot", BOTH)
APPROVE = {"daemon": {"approve": True}}
ZIGZAG = [(100, 0), (400, 300), (400, 0), (0, 300)]


def proposal(rig, drone=0):
    rig.wait(lambda: rig.status.vehicles[drone].proposed, 10)
    rig.world.run(0.5)
    return rig.status.vehicles[drone].proposed


def approve(rig, plan_id=None):
    rig.tell("approve", plan_id=plan_id or proposal(rig).plan_id)
    rig.wait(lambda: all(v.confirmed for v in rig.status.vehicles), 30)


def flying(autopilot, config=(), **setup):
    rig = Rig(autopilot, config=APPROVE | dict(config), **setup).adopt(mission(*ZIGZAG))
    rig.launch()
    return rig


@both
def test_a_loaded_job_is_written_only_once_it_is_approved(autopilot):
    rig = Rig(autopilot, config=APPROVE)
    rig.tell("load", stops=stops({"a": (100, 0), "b": (100, 100)}))
    shown = proposal(rig)
    assert (
        rig.writes() == [] and rig.status.approve and "approval" in rig.status.vehicles[0].blocker
    )
    approve(rig, shown.plan_id)
    assert rig.status.vehicles[0].held.route == shown.route and len(rig.ahead()) == 2
    assert rig.tell("approve", plan_id=shown.plan_id)["notes"] == ["it was already approved"]


@both
def test_an_approval_stays_good_while_the_drone_flies_on(autopilot):
    rig = flying(autopilot)
    rig.tell("replan")
    shown = proposal(rig)
    assert shown.finish_s < rig.status.vehicles[0].finish_s - 10
    rig.wait(lambda: rig.status.visited)
    rig.world.run(4)
    assert rig.writes() == []
    approve(rig, shown.plan_id)
    assert rig.status.vehicles[0].held.route == shown.route[1:]
    assert rig.ahead() != ZIGZAG[1:]


def test_an_approval_of_an_older_job_is_refused_and_names_the_new_proposal():
    rig = flying("ardupilot")
    rig.tell("add_stops", stops=[stop("x", 200, 500)])
    old = proposal(rig)
    rig.tell("add_stops", stops=[stop("y", 0, 500)])
    new, error = proposal(rig), rig.ask("approve", plan_id=old.plan_id)["error"]
    assert error["code"] == "conflict" and new.plan_id in error["message"]
    assert set(new.added) == {"x", "y"}
    rig.world.run(4)
    assert rig.writes() == []


@pytest.mark.parametrize("wait_s", [0.0, 5.0], ids=["before a refresh", "after one"])
def test_an_order_that_the_battery_no_longer_allows_is_not_written(wait_s):
    pack = Battery.lasting(900)
    rig = flying("ardupilot", {"aircraft": {"battery_wh": pack.capacity_wh}}, battery=pack)
    rig.tell("add_stops", stops=[stop("far", 1200, 300)])
    shown = proposal(rig)
    rig.vehicle.battery.drain_to(45)
    rig.world.run(1.1 + wait_s)
    answer = rig.ask("approve", plan_id=shown.plan_id)
    rig.world.run(3)
    assert rig.writes() == []
    assert not answer["ok"] or "was not sent" in " ".join(e.message for e in rig.events("alert"))
    assert not (wait_s and answer["ok"])


def test_a_hazard_stands_beside_the_proposal_that_would_fix_it():
    rig = flying("px4")
    rig.tell("add_stops", stops=[stop("x", 200, 500)])
    approve(rig)
    rig.tell("set_zones", zones=[circle("crane", 400, 150, 30)])
    assert "crane" in rig.alerts("zone")[0]
    rig.world.run(3)
    assert len(rig.writes()) == 1
    approve(rig)
    assert rig.alerts() == []


def test_an_approval_outlasts_a_restart():
    rig = flying("ardupilot")
    rig.tell("add_stops", stops=[stop("x", 200, 500)])
    rig.tell("approve", plan_id=proposal(rig).plan_id)
    rig.kill_daemon()
    rig.start_daemon()
    rig.wait(lambda: (200, 500) in rig.ahead(), 15)


def test_a_fleet_gets_the_sharing_that_was_shown():
    rig = Rig("ardupilot", "px4", config=APPROVE)
    rig.tell("load", stops=stops({f"s{n}": (300 - 120 * n, 300) for n in range(6)}))
    approve(rig)
    rig.launch()
    rig.tell("add_stops", stops=stops({"n": (900, 300), "m": (1000, 300)}))
    rig.world.run(1)
    shown = [(v.proposed or v.held).route for v in rig.status.vehicles]
    plan_id = next(v.proposed.plan_id for v in rig.status.vehicles if v.proposed)
    approve(rig, plan_id)
    assert [v.held.route for v in rig.status.vehicles] == shown


@both
def test_a_long_route_is_extended_with_no_new_approval(autopilot):
    rig = Rig(autopilot, config=APPROVE, capacity=12)
    spots = {f"s{n}": (60 + 40 * n, 30 * (n % 2)) for n in range(14)}
    rig.tell("load", stops=stops(spots), keep_order=True)
    approve(rig)
    assert rig.status.pending and "mission space" in rig.status.stops[-1].reason
    rig.launch()
    rig.wait(lambda: spots["s13"] in rig.ahead(), 200, 1.0)


def test_there_is_nothing_to_approve_in_the_other_modes():
    rig = Rig("ardupilot", config={"daemon": {"advise": True}})
    rig.tell("load", stops=[stop("a", 100, 0)])
    assert "--approve" in rig.ask("approve", plan_id=proposal(rig).plan_id)["error"]["message"]
