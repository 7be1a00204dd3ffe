"""Whatever happens in mid-swap, the vehicle holds one whole route, and the pilot wins."""

from itertools import count

import pytest
from msgspec.structs import replace

from mavlink_bridge import events
from mavlink_bridge.swap.plain_upload import PlainUpload
from mavlink_bridge.vehicle import Vehicle
from mavlink_bridge.write import Outcome
from sim import Mode, Radio
from tests.bridge.frames import Peer, mavlink
from tests.bridge.rig import Rig, route
from tests.sim.flights import TAKEOFF, distance_m, mission, places, visited

every_scheme = pytest.mark.parametrize("method", ["ftp", "bank", "px4"])
OLD = [(600, 0), (600, 200), (400, 200)]
NEW = [(700, -100), (500, -200), (300, -200), (200, -300)]
SWAPPED = OLD[:1] + NEW
PILOTS = [(600, 0), (10, 10), (20, 20)]


def cut_at_each_message(method, **options):
    """A rig for each message of a swap, with the link cut just after it."""
    for passed in count():
        rig = Rig(method, mission(*OLD), **options)
        rig.wait_until_clear()
        rig.radio.cut_after(passed)
        rig.start(route(NEW))
        rig.world.run_until(lambda rig=rig: rig.radio.is_cut or not rig.vehicle.busy)
        if not rig.radio.is_cut:
            return
        yield rig


@every_scheme
def test_a_link_cut_after_any_message_leaves_one_whole_route(method):
    flown = []
    for rig in cut_at_each_message(method):
        outcome = rig.finish().outcome
        flown.append(rig.ahead())
        assert all(places(change.route) in (OLD, SWAPPED) for change in rig.our_changes())
        assert flown[-1] == {Outcome.NOT_APPLIED: OLD, Outcome.CONFIRMED: SWAPPED}.get(
            outcome, flown[-1]
        )
        if method != "bank" or len(flown) % 5 == 0:
            rig.radio.restore()
            rig.wait_until_clear()
            assert rig.knows_the_truth()
            assert rig.ahead() == flown[-1]
    assert flown == [OLD] * flown.count(OLD) + [SWAPPED] * flown.count(SWAPPED)
    assert flown.count(OLD) > 10
    assert flown.count(SWAPPED) > 0


def test_that_test_catches_a_plain_upload():
    class Unsafe(Vehicle):
        def write_method(self):
            return PlainUpload()

    def ends_mixed(rig):
        rig.finish()
        return rig.ahead() not in (OLD, SWAPPED)

    assert any(map(ends_mixed, cut_at_each_message("ftp", options={"vehicle_class": Unsafe})))


@pytest.mark.parametrize("method", ["ftp", "px4"])
def test_after_a_crash_at_any_message_nothing_half_done_is_ever_applied(method):
    for rig in cut_at_each_message(method):
        rig.world.run(0.01)
        before = rig.ahead()
        rig.restart()
        rig.wait_until_clear()
        assert rig.ahead() == before
        assert rig.swap(route(NEW[::-1])).outcome is Outcome.CONFIRMED
        assert all(places(c.route) in (SWAPPED, OLD[:1] + NEW[::-1]) for c in rig.our_changes())


def interrupted_at_each_step(method, interrupt):
    """The pilot's link is quick and ours is slow, so each step of a swap gets its turn."""
    for step in count():
        rig = Rig(method, mission(*OLD), Radio(delay_s=0.05))
        rig.start(route(NEW))
        rig.world.run(step * (0.3 if method == "bank" else 0.05))
        if not rig.vehicle.busy or rig.ahead() == SWAPPED:
            return
        interrupt(rig)
        yield rig, rig.finish()


@every_scheme
@pytest.mark.parametrize(
    "act",
    [
        lambda rig: rig.pilot.pause(),
        lambda rig: rig.pilot.set_mode(Mode.MANUAL),
        lambda rig: rig.real.trigger_failsafe(Mode.RETURN),
    ],
    ids=["pause", "mode", "failsafe"],
)
def test_nothing_is_committed_once_the_pilot_is_heard_to_have_taken_over(method, act):
    outcomes = set()
    for rig, finished in interrupted_at_each_step(method, act):
        taken_at = next(
            s.time_s for s in rig.real.truth.states[::-1] if s.paused or s.mode != Mode.MISSION
        )
        assert all(change.time_s < taken_at + 1.2 for change in rig.our_changes())
        if any(change.paused for change in rig.our_changes()):
            assert finished.outcome is Outcome.RACED
        if finished.outcome is Outcome.NOT_APPLIED:
            assert rig.ahead() == OLD
        elif not rig.real.flying_mission:
            assert finished.outcome is Outcome.RACED
        outcomes.add(finished.outcome)
    assert Outcome.NOT_APPLIED in outcomes or method == "px4"
    assert outcomes


@every_scheme
def test_a_pilots_own_upload_is_adopted_or_the_race_is_reported(method):
    uploads, adopted = [], 0
    for rig, finished in interrupted_at_each_step(
        method, lambda rig: uploads.append(rig.pilot.upload(mission(*PILOTS)))
    ):
        rig.world.run(12)
        assert rig.knows_the_truth()
        if uploads[-1].ok and finished.outcome is Outcome.NOT_APPLIED:
            assert rig.ahead() == PILOTS
            assert places(rig.events(events.MissionRead)[-1].items)[:3] == PILOTS
            adopted += 1
    assert adopted


@every_scheme
def test_an_unnoticed_upload_of_the_same_length_is_not_overwritten(method):
    rig = Rig(method, mission(*OLD))
    rig.wait_until_clear()
    write = rig.vehicle.prepare(2, route(NEW))
    rig.radio.loss = 1.0
    rig.world.finish(rig.pilot.upload(mission(*PILOTS)))
    rig.world.run(0.2)
    rig.radio.loss = 0.0
    rig.vehicle.start(write, rig.world.now)
    assert rig.finish().reason == "somebody else changed the mission"
    assert not rig.our_changes()


@every_scheme
@pytest.mark.parametrize(("frozen", "expected"), [(1, Outcome.NOT_APPLIED), (2, Outcome.CONFIRMED)])
def test_a_waypoint_passed_in_mid_swap_stops_it_only_if_it_was_the_last_kept(
    method, frozen, expected
):
    rig = Rig(method, mission(*OLD))
    rig.world.run_until(lambda: distance_m(rig.real.position, OLD[0]) < 35)
    rig.radio.delay_s = 0.3 if method == "bank" else 0.6
    spots = NEW[:1] if method == "bank" else NEW * 7
    rig.start(route(spots), frozen)
    assert rig.finish().outcome is expected
    rig.world.run_until(lambda: visited(rig.real))
    assert rig.ahead() == (OLD[1:] if frozen == 1 else OLD[1:2] + spots)


def test_a_commit_that_lands_two_waypoints_late_is_reported_as_raced():
    rig = Rig("ftp", mission((200, 0), (203, 0), (600, 0)), Radio(delay_s=0.2))
    rig.vehicle.measured_space = 649
    rig.world.run_until(lambda: distance_m(rig.real.position, (200, 0)) < 55)

    held_up = []

    def hold_up_the_commit(kind, frame, to_vehicle):
        if to_vehicle and kind == 110 and rig.events(events.WriteCommitted):
            held_up.append(frame)
        return to_vehicle and held_up and not rig.our_changes()

    rig.radio.drop = hold_up_the_commit
    rig.start(route(NEW))
    rig.world.run_until(lambda: rig.real.current == 3)
    rig.real.receive(1, held_up[0], rig.world.now)
    finished = rig.finish()
    assert rig.ahead() == NEW[1:]
    assert (finished.outcome, finished.applied) == (Outcome.RACED, True)


def test_an_upload_that_px4_accepts_and_then_loses_is_not_confirmed():
    rig = Rig("px4", mission(*OLD))
    rig.start(route(NEW))
    rig.world.run_until(lambda: rig.events(events.WriteCommitted))
    rig.radio.drop = lambda kind, _, to_vehicle: to_vehicle and kind == 73
    rig.companion.take_output()
    accepted = mavlink.MAVLink_mission_ack_message(1, 191, 0, 0)
    rig.companion.receive(0, Peer().frame(accepted), rig.world.now)
    assert (rig.finish().outcome, rig.ahead()) == (Outcome.NOT_APPLIED, OLD)


@every_scheme
def test_a_write_that_is_called_off_leaves_the_old_route_and_the_next_one_works(method):
    rig = Rig(method, mission(*OLD))
    rig.start(route(NEW))
    rig.after_messages(25 if method == "bank" else 8)
    rig.vehicle.abort()
    assert (rig.finish().reason, rig.ahead()) == ("the write was called off", OLD)
    assert rig.swap(route(NEW)).outcome is Outcome.CONFIRMED
    assert len(rig.events(events.MissionRead)) == 1


@pytest.mark.parametrize("method", ["px4", "px4-1.15"])
def test_when_px4_rejects_our_list_the_old_one_is_put_back_and_the_pilot_resumes(method):
    rig = Rig(method, mission(*OLD))
    rig.wait_until_clear()
    write = rig.vehicle.prepare(2, route(NEW))
    unflyable = replace(write, items=(*write.items, TAKEOFF))
    rig.vehicle.start(unflyable, rig.world.now)
    finished = rig.finish()
    assert (finished.outcome, finished.applied) == (Outcome.RACED, False)
    assert rig.real.mode == Mode.HOLD
    assert rig.knows_the_truth()
    rig.world.finish(rig.pilot.resume())
    assert rig.ahead() == OLD
    assert any("resume" in text for text in rig.pilot.texts)
