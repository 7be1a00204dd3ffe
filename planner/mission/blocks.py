"""Which stops of a drawn mission must stay together (blocks) or stay put (pinned)."""

from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import groupby, pairwise

from msgspec.structs import replace

from mavlink_bridge.geometry import distance_m
from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import LANDINGS, is_navigation
from planner.mission import commands
from planner.mission.model import Barrier, LastingState, Mission, Step, Stop
from planner.mission.outputs import find_spans
from planner.mission.state import (
    CANCELLABLE,
    WORKING,
    Setting,
    only,
    same_state,
    setting_of,
    settings_in,
    state_after,
    without_idle_outputs,
)

_CONDITION_GATE = 4501
# Between two transects of a survey the camera rests for the run out, across and back in.
_TURNAROUND_LEGS = 3
# One line of a survey begins this near to the end of the last, or within half of a line's length.
_NEXT_LINE_M = 100.0

_WORKING_LEGS = WORKING - {Setting.VIDEO}

# A step's index, and a reason. A tie joins that step to the next one.
_Findings = Iterator[tuple[int, str]]


def constrain(mission: Mission, surveys: Iterable[range]) -> Mission:
    """Mark the blocks and pinned stops of a mission that has just been cut into steps."""
    spans = find_spans(mission)
    mission = _with_outputs(mission, spans.resting)
    steps, surveys = mission.steps, list(filter(None, surveys))
    step_of = [
        *[-1] * len(mission.prefix),
        *(index for index, step in enumerate(steps) for _ in step.items),
        *[len(steps)] * len(mission.suffix),
    ]
    jumps = list(_jumps(mission.items))
    targets = {step_of[target] for _, target in jumps}
    ties = [
        *_leg_conditions(steps),
        *_splines(steps),
        *((index, "switched span") for index in spans.legs),
        *_working_spans(mission),
        *_branch_landings(mission, targets),
        *_surveys(surveys, step_of),
    ]
    pins = [
        *_begun_in_barriers(surveys, step_of, steps),
        *_first_settings(steps),
        *_settings_among_jumps(mission, jumps),
        *_approaches(mission, {Command.VTOL_LAND}),
        *_sites(mission),
        *(_kept_altitudes(steps) if jumps else ()),
        *_jump_sites(mission.items, jumps, step_of),
        *_work_across_barriers(mission),
        *((index, "target of a jump") for index in targets),
    ]
    return _pin(replace(mission, steps=_tie(steps, dict(ties))), dict(pins))


def keep_approaches(mission: Mission) -> Mission:
    """Pin the stop before each landing: for a fixed wing it sets the runway's direction."""
    return _pin(mission, dict(_approaches(mission, LANDINGS)))


def _with_outputs(mission: Mission, outputs_off: tuple[MissionItem, ...]) -> Mission:
    """A servo that makes no span is an action at its stop, and must never be issued again."""
    steps = [replace(s, state=without_idle_outputs(s.state, outputs_off)) for s in mission.steps]
    suffix_state = without_idle_outputs(mission.suffix_state, outputs_off)
    return replace(mission, steps=tuple(steps), suffix_state=suffix_state, outputs_off=outputs_off)


def _tie(steps: Sequence[Step], ties: dict[int, str]) -> tuple[Step, ...]:
    tied = list(steps)
    for index in sorted(ties):
        if not 0 <= index < len(steps) - 1:
            continue
        one, other = tied[index], tied[index + 1]
        if isinstance(one, Stop) and isinstance(other, Stop):
            block = one.block or f"{ties[index].replace(' ', '-')}@{one.id}"
            reason = one.reason or ties[index]
            tied[index] = replace(one, block=block, reason=reason)
            tied[index + 1] = replace(other, block=block, reason=reason)
    return tuple(tied)


def _pin(mission: Mission, pins: dict[int, str]) -> Mission:
    stops = {index: step for index, step in enumerate(mission.steps) if isinstance(step, Stop)}
    blocks = {stops[index].block for index in pins if index in stops} - {None}
    steps = list(mission.steps)
    for index, stop in stops.items():
        if index in pins or stop.block in blocks:
            steps[index] = replace(stop, pinned=True, reason=stop.reason or pins.get(index, ""))
    return replace(mission, steps=tuple(steps))


def _jumps(items: Sequence[MissionItem]) -> Iterator[tuple[int, int]]:
    """The index of each jump and of its target."""
    tags = {item.params[0]: k for k, item in enumerate(items) if item.command == Command.JUMP_TAG}
    for index, item in enumerate(items):
        by_tag = item.command == Command.DO_JUMP_TAG
        target = tags.get(item.params[0]) if by_tag else commands.jump_target(item)
        if target is not None and 0 <= target < len(items):
            yield index, target


def _surveys(surveys: Iterable[range], step_of: Sequence[int]) -> _Findings:
    for survey in surveys:
        for index in range(step_of[survey[0]], step_of[survey[-1]]):
            yield index, "survey"


def _begun_in_barriers(
    surveys: Iterable[range], step_of: Sequence[int], steps: Sequence[Step]
) -> _Findings:
    """A survey may open with commands, which then end the prefix or a barrier."""
    stops = {index for index, step in enumerate(steps) if isinstance(step, Stop)}
    return ((step_of[run[-1]], "survey") for run in surveys if step_of[run[0]] not in stops)


def _splines(steps: Sequence[Step]) -> _Findings:
    """A spline's curve is shaped by the stop before it and the stop after it."""
    for index, step in enumerate(steps):
        if step.items[0].command == Command.SPLINE_WAYPOINT:
            yield index - 1, "spline run"
            yield index, "spline run"


def _leg_conditions(steps: Sequence[Step]) -> _Findings:
    for index, step in enumerate(steps):
        if any(
            item.command in (Command.CONDITION_DISTANCE, _CONDITION_GATE) for item in step.items
        ):
            yield index, "action along a leg"


def _working_spans(mission: Mission) -> _Findings:
    """Legs flown with a camera, a sprayer or an output on, and the turns between adjacent lines."""
    working = set(WORKING)
    if all(Setting.VIDEO in settings_in(stop.state) for stop in mission.stops[1:]):
        working.remove(Setting.VIDEO)  # A film of the whole flight asks for no particular legs.
    settings = [settings_in(step.state) & working for step in mission.steps[1:]]
    legs = [index for index, active in enumerate(settings) if active]
    yield from ((index, _span_name(settings[index])) for index in legs)
    spans = [[leg for _, leg in run] for _, run in groupby(enumerate(legs), lambda p: p[1] - p[0])]
    for one, other in pairwise(spans):
        turn = range(one[-1] + 1, other[0])
        line_m = max(_length_m(mission.steps[span[0] : span[-1] + 2]) for span in (one, other))
        gap_m = _length_m([mission.steps[turn.start], mission.steps[turn.stop]])
        if len(turn) <= _TURNAROUND_LEGS and gap_m <= max(_NEXT_LINE_M, line_m / 2):
            yield from ((index, _span_name(settings[other[0]])) for index in turn)


def _span_name(settings: set[Setting]) -> str:
    if Setting.SPRAYER in settings:
        return "spraying span"
    return "switched span" if Setting.OUTPUT in settings else "camera span"


def _length_m(steps: Sequence[Step]) -> float:
    spots = [(step.lat, step.lon) for step in steps if isinstance(step, Stop)]
    return sum(distance_m(*leg) for leg in pairwise(spots))


def _work_across_barriers(mission: Mission) -> _Findings:
    """A working leg into or out of a barrier cannot be a block, so its stop is pinned."""
    states = [*(step.state for step in mission.steps), mission.suffix_state]
    stops = {index for index, step in enumerate(mission.steps) if isinstance(step, Stop)}
    for index, state in enumerate(states):
        if settings_in(state) & _WORKING_LEGS and not {index - 1, index} <= stops:
            yield from ((end, _span_name(settings_in(state))) for end in (index - 1, index))


def _branch_landings(mission: Mission, targets: set[int]) -> _Findings:
    """Stops that lead from a jump's target or a tag straight into a landing are its approach."""
    lists = [mission.prefix, *(step.items for step in mission.steps), mission.suffix]
    for is_stop, group in groupby(enumerate(mission.steps), lambda pair: isinstance(pair[1], Stop)):
        run = [index for index, _ in group]
        before, after = lists[run[0]], lists[run[-1] + 2]
        if is_stop and after and after[0].command in LANDINGS:
            tagged = any(item.command == Command.JUMP_TAG for item in before)
            entry = run[0] if tagged else max(targets.intersection(run), default=run[-1])
            yield from ((index, "landing approach") for index in range(entry, run[-1]))


def _first_settings(steps: Sequence[Step]) -> _Findings:
    """Stops flown before a setting is first given cannot follow it, unless it can be cancelled."""
    for index, step in enumerate(steps):
        for setting in filter(None, map(setting_of, step.items)):
            if setting not in CANCELLABLE and not only(step.state, setting):
                yield index, f"first to set the {setting.name.lower().replace('_', ' ')}"


def _settings_among_jumps(mission: Mission, jumps: Sequence[tuple[int, int]]) -> _Findings:
    """Where a jump carries another state to its target, a stop has no one state to restore."""
    if not jumps:
        return
    states: list[LastingState] = [()]
    for item in mission.items:
        states.append(without_idle_outputs(state_after([item], states[-1]), mission.outputs_off))
    carried = [states[k] for k, target in jumps if not same_state(states[k], states[target])]
    working = any(settings_in(state) & _WORKING_LEGS for state in carried)
    for index, step in enumerate(mission.steps):
        if working or (carried and settings_in(step.items) - {Setting.OUTPUT}):
            yield index, "setting carried across a jump"


def _kept_altitudes(steps: Sequence[Step]) -> _Findings:
    """Among jumps, "keep the present altitude" has no one value that a moved stop could state."""
    if any(isinstance(step, Stop) and step.alt != step.items[0].alt for step in steps):
        yield from ((index, "altitude kept across a jump") for index in range(len(steps)))


def _barriers(mission: Mission) -> Iterator[tuple[int, Sequence[MissionItem]]]:
    """The items of each barrier and of the suffix, with the index of the step before them."""
    for index, step in enumerate(mission.steps):
        if isinstance(step, Barrier):
            yield index - 1, step.items
    yield len(mission.steps) - 1, mission.suffix


def _approaches(mission: Mission, landings: Container[int]) -> _Findings:
    for index, items in _barriers(mission):
        first = next(filter(is_navigation, items), None)
        if first is not None and first.command in landings:
            yield index, "landing approach"


def _sites(mission: Mission) -> _Findings:
    """A barrier that acts before it has flown anywhere, such as "land here", needs its stop."""
    for index, items in _barriers(mission):
        first = next((item for item in items if not commands.only_directs(item)), None)
        if first is not None and not commands.flies_away(first):
            yield index, "next command happens here"


def _jump_sites(
    items: Sequence[MissionItem], jumps: Iterable[tuple[int, int]], step_of: Sequence[int]
) -> _Findings:
    """The stop before a jump may move only if the target owes nothing to where it comes from."""
    for jump, target in jumps:
        reached = items[target]
        plain = reached.command == Command.WAYPOINT and commands.has_position(reached)
        if not (plain and commands.has_altitude(reached)):
            yield step_of[jump] - 1, "start of a jump"
