"""Routes that are longer than the mission space."""

from collections import Counter
from itertools import pairwise, takewhile

import pytest

from mavlink_bridge.items import Command, MissionItem
from planner.formats.writing import render_items
from planner.mission.model import Home
from tests.daemon.rig import BOTH, Rig, circle, stop
from tests.sim.flights import RTL, TAKEOFF, metres, mission, waypoint


def orchard(count, spacing_m, row=10):
    return {f"t{n}": (60 + spacing_m * (n // row), spacing_m * (n % row)) for n in range(count)}


def is_home(rig):
    return max(map(abs, metres(rig.vehicle.position))) < 5 and not rig.vehicle.in_air


@pytest.mark.parametrize(
    ("autopilot", "ftp"), [("ardupilot", True), ("ardupilot", False), ("px4", True)]
)
@pytest.mark.parametrize("spacing_m", [25, 130], ids=["short legs", "long legs"])
def test_a_job_of_several_mission_spaces_is_flown_whole_in_one_flight(autopilot, ftp, spacing_m):
    spots = orchard(40, spacing_m)
    rig = Rig(autopilot, capacity=20, ftp=ftp).fly(spots)
    rig.land()
    assert rig.flown().keys() == set(spots.values())
    assert Counter(stop.state for stop in rig.status.stops) == {"visited": 40}
    assert is_home(rig)
    assert not rig.events("upload", stage="raced")


@pytest.mark.parametrize("autopilot", BOTH)
def test_with_a_dead_daemon_the_window_comes_home_round_the_zones(autopilot):
    rig = Rig(autopilot, capacity=24)
    rig.tell("set_zones", zones=[circle("mast", 150, 0, 60)])
    rig.fly({name: (300 + north, east - 100) for name, (north, east) in orchard(70, 25).items()})
    rig.wait(lambda: len(rig.flown()) > 30, 600)
    rig.kill_daemon()
    rig.land()
    assert is_home(rig)
    assert len(rig.flown()) < 60
    assert min(abs(complex(*metres(fix)) - 150) for fix in rig.vehicle.track()) > 60


@pytest.mark.parametrize(("autopilot", "step"), [("ardupilot", 17), ("px4", 4)])
def test_a_restart_during_an_extension_loses_no_stop(autopilot, step):
    spots = orchard(16, 25, row=4)
    for messages in range(1, 200, step):
        rig = Rig(autopilot, capacity=14).fly(spots)
        rig.wait(lambda rig=rig: rig.events("upload", stage="started", in_air=True), 300, 0.01)
        rig.radios[0].cut_after(messages)
        rig.wait(lambda rig=rig: rig.radios[0].is_cut or not rig.daemon.core.writing, 30, 0.01)
        was_cut = rig.radios[0].is_cut
        rig.kill_daemon()
        rig.start_daemon()
        rig.land()
        assert Counter(stop.state for stop in rig.status.stops) == {"visited": 16}, messages
        assert is_home(rig)
        if not was_cut:
            break
    assert 10 < messages < 190


def load_drawn(rig, items, **fields):
    home = waypoint(0, 0)
    content = render_items(items, Home(home.lat, home.lon), "waypoints")
    rig.tell("load", file={"name": "drawn.waypoints", "content": content}, **fields)
    rig.settle()
    rig.launch()


def pump(pwm):
    return MissionItem(Command.SET_SERVO, params=(9, pwm, 0, 0))


def test_a_span_longer_than_a_window_is_sprayed_whole_and_never_while_waiting():
    line = [(60 + 30 * n, 0) for n in range(22)]
    rig = Rig("ardupilot", capacity=16)
    first, *rest = (waypoint(*spot) for spot in line)
    load_drawn(rig, [TAKEOFF, first, pump(1900), *rest, pump(1100), RTL])
    rig.land()
    truth = rig.vehicle.truth
    switched = [(a.time_s, a.item.params[1]) for a in truth.actions if a.item.params[0] == 9]

    def is_on(time_s):
        return [1100, *(pwm for at_s, pwm in switched if at_s < time_s)][-1] == 1900

    outward = list(takewhile(lambda fix: metres(fix)[0] < line[-1][0] - 5, rig.vehicle.track()))
    between_stops = [f for f in outward if metres(f)[0] > 60 and 10 < metres(f)[0] % 30 < 20]
    assert all(is_on(fix.time_s) for fix in between_stops)
    assert switched[-1][1] == 1100
    for change in truth.changes:  # With a dead daemon, each would wait and return with it off.
        pairs = pairwise(change.items)
        before_waits = [a for a, b in pairs if b.command == Command.WAYPOINT and b.params[0]]
        assert before_waits
        assert all(item.params[:2] == (9, 1100) for item in before_waits)


@pytest.mark.parametrize("autopilot", BOTH)
def test_a_window_of_a_mission_that_ends_in_the_air_comes_home(autopilot):
    rig = Rig(autopilot, capacity=12)
    load_drawn(rig, [TAKEOFF, *(waypoint(*spot) for spot in orchard(20, 25).values())])
    rig.kill_daemon()
    rig.land()
    assert is_home(rig)
    assert 3 < len(rig.flown()) < 12


def test_a_stop_that_no_window_can_hold_stays_pending_and_holds_up_no_other():
    spots = list(orchard(12, 40, row=4).values())
    items = [waypoint(*spot) for spot in spots]
    items[3:3] = [MissionItem(203)] * 14  # photographs at the third stop
    rig = Rig("ardupilot", capacity=14)
    load_drawn(rig, [TAKEOFF, *items, RTL], keep_order=True)
    rig.land()
    assert Counter(stop.state for stop in rig.status.stops) == {"visited": 11, "pending": 1}
    assert is_home(rig)


@pytest.mark.parametrize("autopilot", BOTH)
def test_a_pilots_full_mission_gets_its_detour_and_keeps_its_order_across_a_restart(autopilot):
    spots = [(300, 0), *((300 + 40 * (n % 2), 40 * n) for n in range(1, 14))]
    spots[5], spots[11] = spots[11], spots[5]
    rig = Rig(autopilot, capacity=16 + (autopilot == "ardupilot"))
    rig.world.finish(rig.pilot.upload(mission(*spots)))
    rig.wait(lambda: len(rig.status.stops) == len(spots))
    rig.launch()
    rig.tell("set_zones", zones=[circle("mast", 200, 0, 40)])
    rig.settle()
    rig.kill_daemon()
    rig.start_daemon()
    rig.land()
    assert [spot for spot in rig.flown() if spot in spots] == spots
    assert min(abs(complex(*metres(fix)) - 200) for fix in rig.vehicle.track()) > 40


def test_a_change_that_finds_no_space_goes_out_once_items_have_been_flown():
    spots = [(200 * (1 + n % 2), 60 * n) for n in range(9)]
    rig = Rig("ardupilot", capacity=13, ftp=False)
    rig.world.finish(rig.pilot.upload(mission(*spots)))
    rig.wait(lambda: len(rig.status.stops) == len(spots))
    rig.launch()
    rig.tell("remove_stops", ids=[rig.status.vehicles[0].route[-1]])
    rig.world.run(10)
    assert rig.ahead()[-1] == spots[-1]
    rig.land()
    assert list(rig.flown()) == spots[:-1]


def test_a_link_that_has_become_too_slow_for_the_hold_still_gets_the_next_window():
    spots = orchard(64, 20)
    rig = Rig("ardupilot", capacity=60).fly(spots)
    rig.radios[0].delay_s = 0.45
    rig.land()
    assert rig.flown().keys() == set(spots.values())
    holds_s = [max(item.params[0] for item in write.route) for write in rig.writes()]
    assert holds_s[1] > 2 * holds_s[0] > 0


def test_parcels_and_pairs_are_carried_from_one_window_into_the_next():
    config = {"aircraft": {"capacity_kg": 9}, "job": {"actions": [{"do": "release"}]}}
    rig = Rig("ardupilot", capacity=16, config=config)
    orders = [stop(name, *spot, deliver_kg=0.5) for name, spot in orchard(11, 40, row=4).items()]
    orders += [stop("lab", 30, 30, collect_kg=1, actions=[{"do": "grab"}])]
    orders += [stop("clinic", 260, 60, after="lab")]
    rig.tell("load", stops=orders)
    rig.settle()
    rig.launch()
    rig.land()
    assert Counter(each.state for each in rig.status.stops) == {"visited": 13}
    grips = [a.item.params[1] for a in rig.vehicle.truth.actions if a.item.command == 211]
    assert Counter(grips) == {0: 12, 1: 1}
    assert len(rig.writes()) > 1 and is_home(rig)
