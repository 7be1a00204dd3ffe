"""The keys under which the store and the flight log hold the working types.

A key never changes. To rename an attribute, write `key=attribute` here. A new attribute needs a
key here and a default in its type, so that older files still open. Events and the configuration
are stored under their public names, and need no entry.
"""

from functools import cache
from typing import Any

import msgspec
from msgspec import Struct, inspect

from mavlink_bridge.items import MissionItem
from planner.actions import Action
from planner.daemon.job.area_search import AreaSearch
from planner.daemon.job.model import Entry, FlightJob, Parcel, Receipt, Saved, StopOrder
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.mission import plan
from planner.mission.area import Area, Sweep
from planner.mission.conditions import Wind, Zone
from planner.mission.model import Barrier, Home, Mission, Position, Stop

_KEYS: dict[type, str] = {
    Saved: "job receipts clock",
    Receipt: "request_id digest revision",
    FlightJob: "revision uploaded_revision outline outline_revision loaded keep_order paused wind "
    "wind_since boot_id boot_unix_s approved cargo "
    "visits zones file_zones entries charts=missions intents=sending damage areas",
    AreaSearch: "area tracks lines visits_credited",
    Area: "id polygon swath_m alt frame holes trigger_m priority last_seen",
    StopOrder: "plan_id revision zones_digest routes is_sent",
    Entry: "step rank revision loose visit skipped deadline_from name edited deadline_unknown",
    Parcel: "system_id stop kg collected",
    VehicleMission: "items owners revision first ending_at end state zones_digest ours flown "
    "detached extension_point",
    Mission: "steps home prefix suffix suffix_state drawn base prefix_path suffix_path suffix_seq "
    "outputs_off departure arrival suffix_from",
    Stop: "id lat lon alt frame hold_s priority urgent deadline_s items state block pinned reason "
    "leg_rise_m drawn_from seq earliest_s deliver_kg collect_kg after actions sweep",
    Sweep: "area is_weighted is_directed",
    Action: "do length_m channel pwm heading_deg pitch_deg",
    Barrier: "id reason items state path seq arrival departure",
    MissionItem: "command frame params lat lon alt autocontinue origin",
    Position: "lat lon alt",
    Home: "lat lon elevation_m",
    Zone: "id polygon center radius_m risk keep_in floor_m ceiling_m above ceiling_above starts "
    "ends",
    Wind: "from_deg speed_m_s",
    plan.Plan: "flights skipped pending late warnings gain_s present_feasible stalled approach "
    "protocol comparison reasons",
    plan.Flight: "drone sortie stops arrivals_s items owners path totals charge_at_landing times_s "
    "waits_s parcels_kg load_kg spare_charge window extension_point",
    plan.Totals: "distance_m duration_s energy_wh",
    plan.Skipped: "id reason",
    plan.Late: "id earliest_arrival_s",
    plan.Approach: "drones distance_m time_s",
}
# Under the key "type", these tell the members of a union apart.
_TAGS: dict[type, str] = {Stop: "Stop", Barrier: "Barrier"}

ATTRIBUTES = {
    kind: {word.split("=")[0]: word.split("=")[-1] for word in keys.split()}
    for kind, keys in _KEYS.items()
}
_type_info = cache(inspect.type_info)


def to_stored(value: Any) -> Any:
    """A working value as MessagePack is to hold it."""
    if attributes := ATTRIBUTES.get(type(value)):
        tag = {"type": _TAGS[type(value)]} if type(value) in _TAGS else {}
        return tag | {key: to_stored(getattr(value, name)) for key, name in attributes.items()}
    if isinstance(value, tuple) and value and isinstance(value[0], Struct):
        return [to_stored(member) for member in value]
    return {key: to_stored(v) for key, v in value.items()} if isinstance(value, dict) else value


def from_stored(body: bytes, kind: Any) -> Any:
    """The working value in some MessagePack. Raises ValueError if it is not of this kind."""
    return msgspec.convert(_with_attributes(msgspec.msgpack.decode(body), _type_info(kind)), kind)


def _with_attributes(data: Any, kind: inspect.Type) -> Any:
    """Replace stored keys by attribute names. Data that is not of this kind stays as it is."""
    match kind if isinstance(data, dict | list) else None, data:
        case inspect.UnionType(types=members), _:
            for member in members:
                data = _with_attributes(data, member)
        case inspect.VarTupleType(item_type=member), list():
            data = [_with_attributes(each, member) for each in data]
        case inspect.DictType(value_type=member), dict():
            data = {key: _with_attributes(each, member) for key, each in data.items()}
        case inspect.StructType(array_like=True) as struct, [tag, *values] if tag == struct.tag:
            data = [tag, *map(_with_attributes, values, (field.type for field in struct.fields))]
        case inspect.StructType() as struct, dict() if data.get("type") == _TAGS.get(struct.cls):
            names = ATTRIBUTES.get(struct.cls, {})
            data = {names.get(key, key): each for key, each in data.items()}
            data |= {"type": struct.tag} if struct.cls in _TAGS else {}
            data |= {
                field.name: _with_attributes(data[field.name], field.type)
                for field in struct.fields
                if isinstance(data.get(field.name), dict | list)
            }
    return data
