"""The requests that the daemon takes, and their limits."""

from collections import Counter
from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import Meta, Struct

from planner.actions import Actions
from planner.errors import InputError
from planner.validation import excerpt, suggest, validate

DEFAULT_CONTROL = "tcp://127.0.0.1:5570"
DEFAULT_EVENTS = "tcp://127.0.0.1:5571"

MAX_MESSAGE_BYTES = 4 << 20
MAX_REQUESTS_PER_S = 500
MAX_STOPS = 5000
MAX_ZONES = 1000
MAX_AREAS = 200

Id = Annotated[str, Meta(min_length=1, max_length=200)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
LatLon = tuple[Latitude, Longitude]
# By stop id: the revision since which it must not have changed, or None if it must not exist.
Expected = Annotated[dict[Id, int | None], Meta(max_length=MAX_STOPS)]


class _Strict(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    pass


class NewStop(_Strict, frozen=True):
    """A stop. The times count from the acknowledgement.

    `alt` is metres `above` home, the ground or the sea: home, unless it is said beside `alt`.

    For a known id, a field that is left out keeps its value. An empty `after` ends a pair.
    """

    id: Id
    lat: Latitude
    lon: Longitude
    alt: Annotated[float, Meta(ge=-10_000, le=10_000)] | None = None
    hold_s: Annotated[float, Meta(ge=0, le=3600)] | None = None
    priority: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    urgent: bool | None = None
    deadline_s: Annotated[float, Meta(ge=0, le=604_800)] | None = None
    earliest_s: Annotated[float, Meta(ge=0, le=604_800)] | None = None
    deliver_kg: Annotated[float, Meta(ge=0, le=100_000)] | None = None
    collect_kg: Annotated[float, Meta(ge=0, le=100_000)] | None = None
    after: Annotated[str, Meta(max_length=200)] | None = None
    actions: Actions | None = None
    above: Literal["home", "ground", "sea"] | None = None


class NewZone(_Strict, frozen=True):
    """A polygon, or a circle. `risk` is the chance of loss per km inside; without it, no-fly.

    It reaches from `floor_m` to `ceiling_m`, measured from `above`, or the ceiling from
    `ceiling_above`. It is in force from `starts` until `ends`. A missing bound is unlimited.
    """

    id: Id
    polygon: Annotated[tuple[LatLon, ...], Meta(min_length=3, max_length=10_000)] | None = None
    center: LatLon | None = None
    radius_m: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    risk: Annotated[float, Meta(ge=0, le=1)] | None = None
    floor_m: Annotated[float, Meta(ge=-12_000, le=1e6)] | None = None
    ceiling_m: Annotated[float, Meta(ge=-12_000, le=1e6)] | None = None
    above: Literal["home", "ground", "sea"] = "ground"
    ceiling_above: Literal["home", "ground", "sea"] | None = None
    starts: Annotated[str, Meta(max_length=50)] | None = None
    ends: Annotated[str, Meta(max_length=50)] | None = None

    def __post_init__(self) -> None:
        circle = (self.center is not None, self.radius_m is not None)
        if circle != (self.polygon is None,) * 2:
            raise InputError("give either a polygon, or a center and a radius_m")


_Ring = Annotated[tuple[LatLon, ...], Meta(min_length=3, max_length=10_000)]


class NewArea(_Strict, frozen=True):
    """An area to search, with lines `swath_m` apart or else as the configured camera needs.

    `priority` is its share of the likelihood. Ground near `last_seen` is searched first.
    """

    id: Annotated[str, Meta(min_length=1, max_length=180)]
    polygon: _Ring
    swath_m: Annotated[float, Meta(ge=0.5, le=5000)] | None = None
    holes: Annotated[tuple[_Ring, ...], Meta(max_length=1000)] = ()
    alt: Annotated[float, Meta(ge=-10_000, le=10_000)] | None = None
    above: Literal["home", "ground", "sea"] = "home"
    priority: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    last_seen: LatLon | None = None


class File(_Strict, frozen=True):
    """A mission or point file, as text or as bytes. `options` settle what it leaves ambiguous."""

    name: Annotated[str, Meta(min_length=1, max_length=1000)]
    content: str | None = None
    content_base64: bytes | None = None
    options: dict[str, Any] = {}

    def __post_init__(self) -> None:
        if (self.content is None) == (self.content_base64 is None):
            raise InputError("give either content or content_base64")


class _Request(_Strict, frozen=True, kw_only=True, tag_field="op"):
    id: Id | int | None = None


class Load(_Request, frozen=True, tag="load"):
    """Replace the job or, with `check_only`, answer as that would and change nothing."""

    stops: Annotated[tuple[NewStop, ...], Meta(max_length=MAX_STOPS)] | None = None
    file: File | None = None
    keep_order: bool = False
    check_only: bool = False

    def __post_init__(self) -> None:
        if (self.stops is None) == (self.file is None):
            raise InputError("give either stops or a file")


class AddStops(_Request, frozen=True, tag="add_stops"):
    """Add stops. One whose id is known is moved."""

    stops: Annotated[tuple[NewStop, ...], Meta(min_length=1, max_length=MAX_STOPS)]
    expect: Expected = {}


class RemoveStops(_Request, frozen=True, tag="remove_stops"):
    """Remove stops."""

    ids: Annotated[tuple[Id, ...], Meta(min_length=1, max_length=MAX_STOPS)]
    expect: Expected = {}


class RestoreStops(_Request, frozen=True, tag="restore_stops"):
    """Bring back these stops, or all that a change of a vehicle's mission left out."""

    ids: Annotated[tuple[Id, ...], Meta(min_length=1, max_length=MAX_STOPS)] | None = None


class Reset(_Request, frozen=True, tag="reset"):
    """Clear the job, the pause, and the operator's wind and zones. No vehicle may be armed."""


class Approve(_Request, frozen=True, tag="approve"):
    """Accept the order and the sharing of stops of a plan that `status` proposed."""

    plan_id: Id


class AddAreas(_Request, frozen=True, tag="add_areas"):
    """Add areas to search. One whose id is known is changed, and what was searched still counts."""

    areas: Annotated[tuple[NewArea, ...], Meta(min_length=1, max_length=MAX_AREAS)]


class RemoveAreas(_Request, frozen=True, tag="remove_areas"):
    """Remove areas."""

    ids: Annotated[tuple[Id, ...], Meta(min_length=1, max_length=MAX_AREAS)]


class SetZones(_Request, frozen=True, tag="set_zones"):
    """Replace the operator's zones."""

    zones: Annotated[tuple[NewZone, ...], Meta(max_length=MAX_ZONES)]


class SetWind(_Request, frozen=True, tag="set_wind"):
    """Override the vehicle's estimate of the wind."""

    from_deg: Annotated[float, Meta(ge=0, le=360)]
    speed_m_s: Annotated[float, Meta(ge=0, le=100)]


class ClearWind(_Request, frozen=True, tag="clear_wind"):
    """Go back to the vehicle's estimate of the wind."""


class Replan(_Request, frozen=True, tag="replan"):
    """Search now. With `reorder`, a mission that kept its order may be re-ordered from now on."""

    budget_s: Annotated[float, Meta(gt=0, le=60)] | None = None
    reorder: bool = True


class Pause(_Request, frozen=True, tag="pause"):
    """Stop writing to the vehicles. Their flight is untouched."""


class Resume(_Request, frozen=True, tag="resume"):
    """Write to the vehicles again."""


class GetStatus(_Request, frozen=True, tag="status"):
    """Ask for the job, the route and the vehicles."""


class GetMission(_Request, frozen=True, tag="mission"):
    """Ask for the mission that a vehicle holds, as a file."""

    system_id: Annotated[int, Meta(ge=1, le=255)] | None = None
    format: Literal["plan", "waypoints"] = "plan"


Request = (
    Load
    | AddStops
    | RemoveStops
    | RestoreStops
    | Reset
    | Approve
    | AddAreas
    | RemoveAreas
    | SetZones
    | SetWind
    | ClearWind
    | Replan
    | Pause
    | Resume
    | GetStatus
    | GetMission
)

OPS: dict[str, Any] = {kind.__struct_config__.tag: kind for kind in get_args(Request)}


def check_size(raw: bytes) -> None:
    if len(raw) > MAX_MESSAGE_BYTES:
        raise InputError(f"the message has {len(raw)} bytes; the limit is {MAX_MESSAGE_BYTES}")


def check_unique(ids: list[str], field: str) -> None:
    for repeated, count in Counter(ids).most_common(1):
        if count > 1:
            raise InputError(f"{field}: the id {excerpt(repeated)} is given {count} times")


def decode_object(raw: bytes) -> dict[str, Any]:
    """The JSON object in a message."""
    check_size(raw)
    try:
        data = msgspec.json.decode(raw.removeprefix(b"\xef\xbb\xbf"))
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"the message is not UTF-8 JSON: {error}") from None
    if not isinstance(data, dict):
        raise InputError('the message must be one JSON object, such as {"op": "status"}')
    return data


def request_id_in(data: dict[str, Any]) -> str | int | None:
    """The id that a reply is to repeat, even if the rest of the request is wrong."""
    request_id = data.get("id")
    if isinstance(request_id, int) and not -(2**63) <= request_id < 2**64:
        raise InputError("id: an integer may have at most 64 bits; send a longer one as text")
    return request_id if isinstance(request_id, str | int) else None


def parse_request(data: dict[str, Any]) -> Request:
    """The request that a JSON object stands for."""
    op = data.get("op")
    if not isinstance(op, str) or op not in OPS:
        problem = "is missing" if op is None else f"{excerpt(op)} is unknown"
        raise InputError(f"op {problem}; {suggest(str(op), list(OPS))}")
    return validate(data, OPS[op])
