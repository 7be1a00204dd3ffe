"""The load along one sortie, and the energy that carrying it takes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from planner.costs.flight.load import load_factor
from planner.costs.flight.model import Track
from planner.mission.aircraft import Aircraft


class Loading(NamedTuple):
    """`peak_kg` is the most on board at once, and `kg_s` the load summed over the time."""

    start_kg: float = 0.0
    end_kg: float = 0.0
    peak_kg: float = 0.0
    kg_s: float = 0.0
    extra_wh: float = 0.0


def with_load(
    track: Track, aircraft: Aircraft, start_kg: float, changes: Iterable[tuple[int, float]]
) -> tuple[Track, Loading]:
    """Each of `changes` has a point of the track, and what is added to the load on leaving it."""
    changes_kg = np.zeros(len(track.energy_wh) + 1)
    changes_kg[0] = start_kg
    for at, kg in changes:
        changes_kg[at + 1] += kg
    loads_kg = changes_kg.cumsum().clip(min=0.0)
    loading = Loading(start_kg, float(loads_kg[-1]), float(loads_kg.max()))
    if not np.isfinite(track.energy_wh[-1]):
        return track, loading
    steps_wh = np.diff(track.energy_wh, prepend=0.0)
    extra_wh = (steps_wh * (load_factor(aircraft, loads_kg[:-1]) - 1)).cumsum()
    kg_s = float(np.diff(track.departure_s, prepend=0.0) @ loads_kg[:-1])
    loaded = track._replace(energy_wh=track.energy_wh + extra_wh)
    return loaded, loading._replace(kg_s=kg_s, extra_wh=float(extra_wh[-1]))
