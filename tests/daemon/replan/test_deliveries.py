"""Parcels, pairs and time windows in the daemon, judged by what the simulated vehicle does."""

import pytest

from mavlink_bridge.items import Command
from sim import Mode
from tests.daemon.rig import BOTH, Rig, circle, stop
from tests.sim.flights import places

CARRIER = {"aircraft": {"capacity_kg": 5, "mass_kg": 10}, "job": {"actions": [{"do": "release"}]}}
GRAB = [{"do": "grab"}]


def gripped(vehicle):
    """Each grab or release, with the waypoint before it."""
    truth, found = vehicle.truth, []
    for action in (each for each in truth.actions if each.item.command == Command.GRIPPER):
        last = [visit.item for visit in truth.visits if visit.time_s <= action.time_s][-1]
        found.append(("grab" if action.item.params[1] else "release", *places([last])))
    return found


def first_action_s(rig):
    return rig.vehicle.truth.actions[0].time_s


def by_id(rig):
    return {each.id: each for each in rig.status.stops}


def alerts(rig):
    return " ".join(alert.message for alert in rig.status.alerts)


def launched(rig, *stops):
    rig.tell("load", stops=list(stops))
    rig.settle()
    rig.launch()
    return rig


def test_status_says_what_to_load_for_each_sortie_and_the_rest_is_flown_after_a_landing():
    rig = Rig("ardupilot", config=CARRIER)
    rig.tell("load", stops=[stop("a", 150, 0, deliver_kg=4), stop("b", 0, 150, deliver_kg=3)])
    rig.settle()
    (vehicle,) = rig.status.vehicles
    (now,), (later,) = vehicle.parcels, vehicle.later_sorties
    assert {now.to, later.parcels[0].to} == {"a", "b"} and vehicle.load_kg + later.load_kg == 7
    assert "later sortie" in by_id(rig)[later.route[0]].reason
    for left in (later.parcels, ()):
        rig.launch()
        rig.land()
        assert rig.status.vehicles[0].parcels == left
    assert sorted(gripped(rig.vehicle)) == [("release", (0, 150)), ("release", (150, 0))]


@pytest.mark.parametrize("autopilot", BOTH)
def test_an_order_in_flight_waits_for_the_next_sortie_even_through_a_restart(autopilot):
    rig = launched(Rig(autopilot, config=CARRIER), stop("held", 400, 0, deliver_kg=1))
    rig.tell("add_stops", stops=[stop("new", 420, 30, deliver_kg=1)])
    rig.kill_daemon()
    rig.start_daemon()
    rig.world.run(10)
    assert "not on board" in by_id(rig)["new"].reason and rig.status.vehicles[0].load_kg == 1
    rig.land()
    assert gripped(rig.vehicle) == [("release", (400, 0))]
    assert [parcel.to for parcel in rig.status.vehicles[0].parcels] == ["new"]


def test_a_collected_parcel_stays_with_its_drone_and_is_reported_when_that_is_called_home():
    rig = Rig(*BOTH, config=CARRIER)
    pair = stop("lab", 150, 0, collect_kg=2, actions=GRAB), stop("ward", 900, 0, after="lab")
    launched(rig, *pair, stop("other", -1100, 0))
    rig.wait(lambda: "lab" in rig.status.visited)
    carrier = next(n for n, vehicle in enumerate(rig.status.vehicles) if vehicle.parcels)
    assert rig.status.vehicles[carrier].parcels[0].collected_at == "lab"
    rig.world.finish(rig.pilots[carrier].set_mode(Mode.RETURN))
    rig.world.run(6)
    assert "not delivering, the parcel for 'ward'" in alerts(rig)
    assert f"on board vehicle {carrier + 1}" in by_id(rig)["ward"].reason
    rig.land()
    assert gripped(rig.vehicles[1 - carrier]) == [("release", (-1100, 0))] and not alerts(rig)
    assert rig.status.vehicles[carrier].route == ("ward",)


def test_a_parcel_whose_stop_a_zone_covers_is_reported_and_delivered_once_that_is_lifted():
    rig = launched(
        Rig("px4", config=CARRIER),
        stop("a", 600, 0, urgent=True),
        stop("b", 600, 300, deliver_kg=2),
    )
    rig.tell("set_zones", zones=[circle("z", 600, 300, 50)])
    rig.settle()
    rig.wait(lambda: "parcel for 'b'" in alerts(rig), 5)
    rig.tell("set_zones", zones=[])
    rig.land()
    assert gripped(rig.vehicle)[-1] == ("release", (600, 300)) and not alerts(rig)


def test_a_removed_stop_leaves_its_weight_on_board():
    rig = launched(
        Rig("px4", config=CARRIER),
        stop("a", 600, 0, urgent=True),
        stop("b", 600, 300, deliver_kg=4),
    )
    assert "stays on board" in rig.tell("remove_stops", ids=["b"])["notes"][0]
    rig.tell("add_stops", stops=[stop("c", 600, 100, collect_kg=2, actions=GRAB)])
    rig.settle()
    assert rig.status.pending == ("c",)


@pytest.mark.parametrize("autopilot", BOTH)
@pytest.mark.parametrize("early_s", [0, 100])
def test_a_window_is_kept_whether_the_launch_is_as_advised_or_early(autopilot, early_s):
    rig = Rig(autopilot, config=CARRIER)
    rig.tell("load", stops=[stop("a", 300, 0, earliest_s=200, deadline_s=230)])
    opens_at = rig.world.now + 200
    rig.settle()
    advice_s = rig.status.vehicles[0].launch_in_s
    assert 110 < advice_s < 170
    rig.world.run(advice_s - early_s)
    rig.launch()
    rig.land()
    assert opens_at <= first_action_s(rig) <= opens_at + 15
    assert not rig.events("alert") and len(rig.writes()) <= 3


def test_a_wait_is_cut_when_the_launch_is_late():
    rig = Rig("ardupilot", config=CARRIER)
    rig.tell("load", stops=[stop("a", 300, 0, deadline_s=60), stop("b", 300, 300, earliest_s=160)])
    loaded_at = rig.world.now
    rig.settle()
    assert max(item.params[0] for item in rig.vehicle.route_ahead()) > 40
    rig.world.run(100)
    rig.launch()
    rig.land()
    assert rig.vehicle.truth.actions[-1].time_s - loaded_at < 200


def test_a_route_ends_where_the_configuration_says():
    end = stop("end", 400, 0)
    rig = launched(
        Rig("px4", config={"job": {"end": [end["lat"], end["lon"]]}}), stop("a", 200, 90)
    )
    rig.land()
    landing = rig.vehicle.truth.landings[-1].position
    assert (landing.lat, landing.lon) == pytest.approx((end["lat"], end["lon"]), abs=3e-5)


def test_what_the_autopilot_cannot_do_is_skipped_by_name_and_holds_up_nothing():
    rig = Rig("px4")
    winch = stop("a", 100, 0, actions=[{"do": "winch", "length_m": 5}])
    rig.tell("load", stops=[winch, stop("b", 0, 100)])
    rig.settle()
    assert rig.ahead() == [(0, 100)] and "PX4 cannot do the action winch" in by_id(rig)["a"].reason


def test_requests_that_make_no_sense_change_nothing_and_say_why():
    rig = Rig("px4")
    rig.tell(
        "load", stops=[stop("a", 100, 0, collect_kg=1), stop("b", 0, 100, after="a", deadline_s=90)]
    )
    revision = rig.status.revision
    for op, fields, complaint in [
        ("add_stops", {"stops": [stop("a", 100, 0, after="b")]}, "cycle"),
        ("load", {"stops": [stop("c", 100, 0, after="c")]}, "cycle"),
        ("add_stops", {"stops": [stop("c", 100, 0, after="x")]}, "'x', which is not in the job"),
        ("add_stops", {"stops": [stop("c", 100, 0, after="a")]}, "only one can get its parcel"),
        ("add_stops", {"stops": [stop("b", 0, 100, earliest_s=100)]}, "ends before it starts"),
        ("add_stops", {"stops": [stop("c", 9, 9, actions=[{"do": "servo"}])]}, "needs channel"),
        ("remove_stops", {"ids": ["a"]}, "'b' is after 'a'"),
    ]:
        assert complaint in rig.ask(op, **fields)["error"]["message"]
    assert rig.status.revision == revision
    rig.tell("add_stops", stops=[stop("b", 0, 100, after="")])
    rig.tell("remove_stops", ids=["a"])
