"""Writes that nothing disturbs."""

import random

import pytest

from mavlink_bridge import events
from mavlink_bridge.acceptance import Refusal
from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import same_item, same_items, still_to_fly
from mavlink_bridge.write import Outcome
from sim import Radio
from tests.bridge.frames import Peer, mavlink
from tests.bridge.rig import METHODS, NEW, OLD, Rig, route
from tests.sim.flights import RTL, TAKEOFF, land, mission, places, visited, waypoint

every_scheme = pytest.mark.parametrize("method", METHODS)
SPEED = MissionItem(Command.CHANGE_SPEED, params=(1, 8, -1, 0))


@every_scheme
def test_a_mission_written_on_the_ground_replaces_a_longer_one_and_is_flown(method):
    rig = Rig(method, mission(*OLD), flying=False)
    assert rig.swap(mission((50, 0), (50, 50))).outcome is Outcome.CONFIRMED
    assert len(rig.real.mission) == 4
    rig.world.finish(rig.pilot.start())
    land(rig.world, rig.real)
    assert visited(rig.real) == [(50, 0), (50, 50)]
    assert 1 in {event.index for event in rig.events(events.ItemReached)}


@every_scheme
@pytest.mark.parametrize("frozen", [0, 2])
@pytest.mark.parametrize("spots", [NEW[:1], NEW])
def test_the_kept_stops_and_then_the_new_ones_are_flown(method, frozen, spots):
    rig = Rig(method)
    write = rig.start(route(spots), frozen)
    assert rig.finish().outcome is Outcome.CONFIRMED
    assert rig.knows_the_truth()
    assert same_items(write.items, rig.real.mission)
    assert same_items(write.items[write.tail_at :][: len(spots) + 1], route(spots))
    assert all(same_item(write.items[new], write.base[old]) for new, old in write.kept.items())
    to_fly = [write.items[i] for i in still_to_fly(write.items, rig.real.current)]
    assert same_items(to_fly, route(OLD[:frozen] + spots))
    assert len(rig.events(events.MissionRead)) == len(rig.events(events.WriteCommitted)) == 1
    rig.world.remove(rig.companion)
    land(rig.world, rig.real)
    assert visited(rig.real) == OLD[:frozen] + spots


@every_scheme
def test_a_mission_that_ends_in_the_air_still_ends_there(method):
    rig = Rig(method, mission(*OLD)[:-1])
    assert rig.swap([waypoint(650, 0)]).outcome is Outcome.CONFIRMED
    rig.world.remove(rig.companion)
    rig.world.run(300)
    assert set(visited(rig.real)) == {OLD[0], (650, 0)}
    assert rig.real.in_air


@every_scheme
def test_being_sent_straight_home_is_no_race(method):
    rig = Rig(method)
    rig.world.run(20)
    assert rig.swap([RTL], frozen=0).outcome is Outcome.CONFIRMED
    rig.world.run(2)
    assert rig.vehicle.telemetry.returning


def test_px4s_moment_without_an_index_changes_nothing():
    rig = Rig("px4")
    rig.start()
    rig.world.run_until(rig.our_changes)
    rig.world.run(0.01)
    blank = mavlink.MAVLink_mission_current_message(65535, 10, 3)
    rig.companion.receive(0, Peer().frame(blank), rig.world.now)
    assert rig.vehicle.progress.reported == 1
    assert rig.finish().outcome is Outcome.CONFIRMED


@every_scheme
def test_a_jump_in_the_tail_still_points_at_its_item(method):
    rig = Rig(method)
    loop = [
        waypoint(650, 0),
        waypoint(650, 50),
        MissionItem(Command.JUMP, params=(2, 1, 0, 0)),
        RTL,
    ]
    assert rig.swap(loop).outcome is Outcome.CONFIRMED
    rig.world.remove(rig.companion)
    land(rig.world, rig.real)
    assert visited(rig.real) == [OLD[0], *[(650, 0), (650, 50)] * 2]


@pytest.mark.parametrize("method", ["px4", "px4-1.15"])
def test_px4_drops_flown_items_but_keeps_the_speed_and_starts_nearby(method):
    spots = [(250 * n, 0) for n in range(1, 9)]
    rig = Rig(method, [TAKEOFF, SPEED, *route(spots)])
    rig.world.run_until(lambda: rig.vehicle.telemetry.current == 7)
    finished = rig.swap(route([(1600, 100)]))
    assert finished.outcome is Outcome.CONFIRMED
    assert [item.command for item in rig.real.mission] == [22, 178, 16, 16, 20]
    assert (finished.write.kept, finished.write.tail_at) == ({1: 1, 2: 7}, 3)
    reached = len(rig.events(events.ItemReached))
    rig.world.run(12)
    assert rig.real.flying_mission
    assert rig.knows_the_truth()
    assert len(rig.events(events.ItemReached)) == reached


def test_px4_keeps_the_flown_items_if_a_return_may_retrace_them():
    rig = Rig("px4", [TAKEOFF, *route([(250 * n, 0) for n in range(1, 9)])])
    rig.real.parameters["RTL_TYPE"] = 2
    rig.world.run_until(lambda: rig.vehicle.telemetry.current == 6)
    before = rig.vehicle.held
    assert rig.swap(route([(1600, 100)])).outcome is Outcome.CONFIRMED
    assert same_items(rig.real.mission[:7], before[:7])


def test_px4_1_15_far_from_its_first_item_is_not_sent_to_hold():
    rig = Rig("px4-1.15", mission((1500, 0), (1500, 100)))
    rig.world.run(220)
    assert rig.swap().outcome is Outcome.CONFIRMED
    assert rig.real.flying_mission


@every_scheme
def test_the_list_stays_short_over_many_swaps(method):
    rig, rng = Rig(method, mission((9000, 0), *OLD)), random.Random(1)
    for _ in range(20 if method == "bank" else 40):
        assert rig.swap(route(rng.sample(NEW, rng.randint(1, 7)))).outcome is Outcome.CONFIRMED
    assert len(rig.real.mission) <= (40 if method == "bank" else 10)


@every_scheme
@pytest.mark.parametrize("seed", range(3))
def test_swaps_get_through_a_slow_radio_that_loses_repeats_and_reorders(method, seed):
    radio = Radio(loss=0.3, delay_s=0.03, jitter_s=0.05, duplication=0.05, baud=57600)
    rig = Rig(method, mission((9000, 0), *OLD), radio, seed=seed)
    routes, outcomes = [OLD, NEW, NEW[::-1], NEW[2:], OLD[::-1]], []
    for spots in routes[1:]:
        outcomes.append(rig.swap(route(spots)).outcome)
        assert outcomes[-1] is not Outcome.CONFIRMED or rig.ahead()[1:] == spots
    assert outcomes.count(Outcome.CONFIRMED) >= 3
    assert all(places(change.route)[1:] in routes for change in rig.our_changes())


@every_scheme
def test_the_delay_estimate_learns_a_slow_link(method):
    rig = Rig(method, mission((9000, 0), *OLD), Radio(delay_s=0.2, baud=57600))
    for spots in (NEW, NEW[::-1], NEW, NEW[::-1], NEW):
        estimate_s = rig.vehicle.swap_delay_s(len(spots) + 1)
        measured_s = rig.swap(route(spots)).exchanges_s
    assert 0.6 < estimate_s / measured_s < 1.7


@pytest.mark.parametrize("method", ["ftp", "px4"])
def test_on_short_legs_keeping_the_least_that_is_advised_is_enough(method):
    spots = [(15 * n, 15 * (n % 2)) for n in range(1, 26)]
    rig = Rig(method, mission(*spots), Radio(delay_s=0.02, baud=57600))
    for _ in range(5):
        rig.wait_until_clear()
        keep = max(rig.vehicle.least_keep(25), rig.vehicle.telemetry.current + 1)
        tail = [*rig.vehicle.held[keep:26], waypoint(9, keep), RTL]
        assert rig.swap(tail, keep - rig.vehicle.telemetry.current).outcome is Outcome.CONFIRMED
    land(rig.world, rig.real)
    assert visited(rig.real)[:-1] == spots


def test_a_write_that_px4_would_reject_is_refused_before_anything_is_sent():
    rig = Rig("px4", flying=False)
    circle = MissionItem(Command.FENCE_CIRCLE_IN, 0, (100, 0, 0, 0), TAKEOFF.lat, TAKEOFF.lon)
    rig.world.finish(rig.pilot.upload_fence([circle]))
    rig.world.run(2)
    with pytest.raises(Refusal, match="fence"):
        rig.start(mission((500, 0)))


def test_a_tail_that_leaves_nowhere_to_fly_is_refused():
    with pytest.raises(Refusal, match="nowhere to fly"):
        Rig("ftp").start([SPEED], frozen=0)


@every_scheme
def test_advise_mode_reads_and_never_writes(method):
    sent = set()
    radio = Radio(drop=lambda kind, _, to_vehicle: to_vehicle and sent.add(kind))
    rig = Rig(method, radio=radio, options={"read_only": True})
    rig.world.run(3)
    rig.vehicle.start(rig.vehicle.prepare(2, route(NEW)), rig.world.now)
    assert "advise" in rig.finish().reason
    assert rig.knows_the_truth()
    assert not sent & {38, 44, 73, 110}
