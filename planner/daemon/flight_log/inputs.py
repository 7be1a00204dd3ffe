"""Everything that can happen to the core, as data, so that a flight can be recorded and rerun."""

from typing import assert_never

from msgspec import Struct

from planner.api.replies import Reply, Status
from planner.daemon.core import Core
from planner.mission.plan import Plan


class _Input(Struct, frozen=True, array_like=True):
    """The tags and the order of the fields are the flight log's format."""

    now: float


class Received(_Input, frozen=True, tag="mavlink"):
    link: int
    data: bytes


class Requested(_Input, frozen=True, tag="request"):
    message: bytes


class Overheard(_Input, frozen=True, tag="published"):
    message: bytes


class KernelsLoaded(_Input, frozen=True, tag="loaded"):
    pass


class SearchEnded(_Input, frozen=True, tag="search"):
    number: int
    result: Plan | str


class Tick(_Input, frozen=True, tag="tick"):
    pass


class Stopped(_Input, frozen=True, tag="stop"):
    pass


Input = Received | Requested | Overheard | KernelsLoaded | SearchEnded | Tick | Stopped


def feed(core: Core, given: Input) -> Reply | Status | None:
    """Hand one input to the core. Only a request has an answer."""
    match given:
        case Received():
            core.receive(given.link, given.data, given.now)
        case Requested():
            return core.request(given.message, given.now)
        case Overheard():
            core.overhear(given.message, given.now)
        case KernelsLoaded():
            core.kernels_loaded(given.now)
        case SearchEnded():
            core.search_ended(given.number, given.result, given.now)
        case Tick():
            core.tick(given.now)
        case Stopped():
            core.stop(given.now)
        case _:
            assert_never(given)
    return None
