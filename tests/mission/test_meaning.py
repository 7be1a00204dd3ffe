"""Any order that the rules allow does the same job, as an independent interpreter sees it."""

from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from planner.mission.assemble import assemble
from planner.mission.model import Position
from planner.mission.parse import parse_items
from tests.mission.interpreter import fly, jump_targets, landing_sequences
from tests.mission.making import HOME, RTL, TAKE_OFF, drawn_missions, shuffled, speed, wp


@given(drawn_missions())
def test_the_order_as_drawn_gives_back_the_very_same_items(items):
    mission = parse_items(items, HOME)
    assembly = assemble(mission, mission.steps)
    assert list(assembly.items) == items == list(mission.items)
    assert assembly.owners == mission.owners


@settings(max_examples=200)
@given(drawn_missions(), st.integers(0, 99))
def test_a_reordered_mission_does_the_same_job(items, seed):
    mission = parse_items(items, HOME)
    after = assemble(mission, shuffled(mission, Random(seed))).items
    assert fly(after) == fly(items)
    assert jump_targets(after) == jump_targets(items)
    assert landing_sequences(after) == landing_sequences(items)


@given(drawn_missions())
def test_detours_leave_each_jump_on_its_item(items):
    mission = parse_items(items, HOME)
    detours = [[Position(46.0, 7.0, 30.0)]] * (len(mission.steps) + 1)
    after = assemble(mission, mission.steps, detours=detours).items
    assert len(after) == len(items) + len(detours)
    assert jump_targets(after) == jump_targets(items)


def test_the_interpreter_notices_a_stop_flown_at_another_speed():
    drawn = [TAKE_OFF, speed(9), wp(1), speed(5), wp(2), RTL]
    naive = [TAKE_OFF, speed(9), wp(2), wp(1), speed(5), RTL]
    assert fly(naive) != fly(drawn)
