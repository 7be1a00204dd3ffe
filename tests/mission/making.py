"""Short ways to make items and missions, and to shuffle one as far as its rules allow."""

from itertools import groupby

from hypothesis import strategies as st

from mavlink_bridge.items import Frame, MissionItem
from planner.mission.model import Home, Stop

HOME = Home(47.0, 8.0, 400.0)


def nav(command, k=None, alt=30.0, p1=0.0, frame=Frame.HOME):
    """A navigation item at the k-th of a row of places, or with no place."""
    lat, lon = (0.0, 0.0) if k is None else (47 + k / 1000, 8 + k * k % 7 / 1000)
    return MissionItem(command, frame, (p1, 0.0, 0.0, 0.0), lat, lon, alt)


def wp(k, **fields):
    return nav(16, k, **fields)


def do(command, *params):
    return MissionItem(command, params=(*map(float, params), 0.0, 0.0, 0.0, 0.0)[:4])


def speed(m_s):
    return do(178, 1, m_s, -1)


TAKE_OFF, RTL, PHOTO = nav(22), do(20), do(2000, 0, 0, 1)


def shuffled(mission, random):
    """The steps in a random order that keeps blocks whole and crosses no barrier or pin."""
    steps = []
    for free, run in groupby(mission.steps, lambda s: isinstance(s, Stop) and not s.pinned):
        units = [
            list(unit) for _, unit in groupby(run, lambda s: getattr(s, "block", None) or s.id)
        ]
        if free:
            random.shuffle(units)
        steps += (step for unit in units for step in unit)
    return steps


_ACTIONS = [
    *(PHOTO, do(183, 7, 1500), do(31010, 3), do(93, 4), nav(19, alt=0.0, p1=5.0)),
    *(speed(5), speed(12), do(178, 0, 18, -1), do(178, 1, -1, 50), do(178, 2, 3, -1)),
    *(nav(195, 90), nav(201, 91), do(197), do(201), do(205, -90), do(1000, -45), do(530, 0, 2)),
    *(do(206, 25), do(206, 0), do(206, 0), do(2000, 0, 2, 0), do(2001), do(2500), do(2501)),
]
_BARRIERS = [
    [nav(21, 80, alt=0.0), TAKE_OFF],
    [nav(21, alt=0.0), do(183, 8, 1100), TAKE_OFF],
    [do(189), wp(81), nav(21, 82, alt=0.0), TAKE_OFF],
    [do(3000, 4)],
    [nav(87)],
]
_ENDINGS = [[], [RTL], [nav(21, alt=0.0)], [do(189), wp(83), nav(85, 84, alt=0.0)]]


@st.composite
def drawn_missions(draw):
    """Item lists with actions, settings, kept altitudes, barriers, and jumps both ways."""
    actions = st.lists(st.sampled_from(_ACTIONS), max_size=2)
    items = [TAKE_OFF, *draw(actions)]
    for k in range(1, draw(st.integers(2, 14))):
        command = draw(st.sampled_from([16] * 8 + [19, 82]))
        alt, frame = draw(st.sampled_from([(30.0, 3), (45.0, 3), (0.0, 3), (450.0, 0)]))
        items += [nav(command, k, alt, float(k % 3), frame), *draw(actions)]
        if draw(st.integers(0, 9)) == 0:
            items += draw(st.sampled_from(_BARRIERS))
    jumps = draw(st.lists(st.integers(2, len(items)), max_size=2)) if len(items) > 2 else []
    for at in sorted(jumps, reverse=True):
        items.insert(at, None)
    targets = [k for k, item in enumerate(items) if item is not None and k]
    items = [item or do(177, draw(st.sampled_from(targets)), 2) for item in items]
    return items + draw(st.sampled_from(_ENDINGS))
