"""`expect`, odd ids, and a re-plan's own budget."""

import pytest

from tests.daemon.rig import Rig, stop, stops

SPOTS = {"a": (60, 0), "b": (300, 0), "c": (300, 200)}


def refusal(rig, op, **fields):
    revision, error = rig.status.revision, rig.ask(op, **fields)["error"]
    assert error["code"] == "conflict" and rig.status.revision == revision
    return error["message"]


def test_an_undo_is_refused_once_its_stop_has_changed():
    rig = Rig("ardupilot").fly(SPOTS, keep_order=True)
    moved = rig.tell("add_stops", stops=stops({"b": (310, 0), "c": (310, 200)}))["revision"]
    undo_b = {"stops": [stop("b", *SPOTS["b"])], "expect": {"b": moved}}
    undo_c = {"stops": [stop("c", *SPOTS["c"])], "expect": {"c": moved}}
    rig.tell("add_stops", stops=[stop("c", 310, 200, priority=5)])
    rig.tell("add_stops", **undo_b)
    assert "'c' has been changed" in refusal(rig, "add_stops", **undo_c)
    rig.tell("remove_stops", ids=["c"])
    assert "'c' has been removed" in refusal(rig, "add_stops", **undo_c)
    undo_removal = undo_c | {"expect": {"c": None}}
    rig.tell("add_stops", **undo_removal)
    assert "'c' has been added again" in refusal(rig, "add_stops", **undo_removal)
    rig.wait(lambda: rig.status.visited)
    assert "'a' has been visited" in refusal(rig, "remove_stops", ids=["a"], expect={"a": moved})


def test_an_id_like_an_internal_one_is_flown_like_any_other():
    rig = Rig("ardupilot")
    rig.tell("load", stops=[stop("\0rejoin x", 200, 200), stop("x", 0, 200)])
    rig.settle()
    assert sorted(rig.ahead()) == [(0, 200), (200, 200)]


def test_a_request_id_may_have_64_bits_and_no_more():
    rig = Rig("ardupilot", start=False)
    rig.start_daemon()
    assert rig.tell("resume", id=2**64 - 1)["id"] == 2**64 - 1
    assert rig.ask("resume", id=2**64)["error"]["code"] == "invalid"


@pytest.mark.parametrize("other", ["before", "after", "urgent"])
def test_a_replan_gets_its_budget_whatever_comes_beside_it(other):
    rig = Rig("ardupilot")
    rig.tell("load", stops=stops(SPOTS))
    rig.settle()
    seen = len(rig.events("plan"))
    if other == "before":
        rig.tell("set_wind", from_deg=90, speed_m_s=2)
    rig.tell("replan", budget_s=5)
    rig.world.run(0.1)
    if other != "before":
        rig.tell("add_stops", stops=[stop("d", 0, 200, urgent=other == "urgent")])
        rig.wait(lambda: (0, 200) in rig.ahead(), 2)  # it does not wait for the long search
    rig.world.run(12)
    assert [round(plan.search_s) for plan in rig.events("plan")[seen:]].count(5) == 1
