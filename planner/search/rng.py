"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood, 2014), its state passed in."""

import numpy as np

from planner.search.jit import inlined

_WORDS_IN_CACHE_LINE = 16


def new_rng(seed: int, stream: int = 0) -> np.ndarray:
    """The state of a generator. Give each thread its own `stream`."""
    # Only the first word is used. The rest keeps two threads' states off one cache line.
    state = np.zeros(_WORDS_IN_CACHE_LINE, np.uint64)
    state[0] = (int(seed) * 0xD1342543DE82EF95 + (stream + 1) * 0xDA942042E4DD58B5) % 2**64
    return state


@inlined
def _next_bits(rng: np.ndarray) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def below(rng: np.ndarray, bound: int) -> int:
    """A whole number from 0 up to, but not including, `bound`."""
    scaled = (_next_bits(rng) >> np.uint64(32)) * np.uint64(bound)
    return int(np.int64(scaled >> np.uint64(32)))


@inlined
def uniform(rng: np.ndarray) -> float:
    """A number strictly between 0 and 1, so that its logarithm is finite."""
    return (float(np.int64(_next_bits(rng) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def shuffle(rng: np.ndarray, values: np.ndarray, count: int) -> None:
    """Put the first `count` values in a random order."""
    for last in range(count - 1, 0, -1):
        other = below(rng, last + 1)
        values[last], values[other] = values[other], values[last]
