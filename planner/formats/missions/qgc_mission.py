"""QGroundControl's `.mission` files, versions 1 and 2, which came before its `.plan`."""

from typing import Any

from mavlink_bridge.items import Command, Frame
from planner.errors import InputError
from planner.formats.document import Document
from planner.formats.input_file import InputFile
from planner.formats.missions import qgc_plan
from planner.formats.text.json_tree import Object, as_list, as_object

_PARAMS = ("param1", "param2", "param3", "param4")


def recognises(file: InputFile) -> bool:
    marks = {"groundstation", "plannedhomeposition", "mav_autopilot", "firmwaretype"}
    return "items" in file.json_keys and not marks.isdisjoint(file.json_keys)


def read(file: InputFile) -> Document:
    """Read it as the plan that QGroundControl would make of it, which a `.plan` output then is."""
    keys = ("items", "complexItems", "plannedHomePosition", "MAV_AUTOPILOT", "firmwareType")
    old = as_object(file.json, "the mission", *keys)
    if old.get("complexItems"):
        raise InputError(
            "its survey stores no waypoints; open it in QGroundControl, and save it as a .plan"
        )
    home = old.get("plannedHomePosition")
    mission: Object = {
        **{key: old[key] for key in ("vehicleType", "cruiseSpeed", "hoverSpeed") if key in old},
        "firmwareType": old.get("firmwareType", old.get("MAV_AUTOPILOT", 0)),
        "items": [_item(it, f"items[{k}]") for k, it in enumerate(as_list(old["items"], "items"))],
        "plannedHomePosition": home.get("coordinate") if isinstance(home, dict) else home,
        "version": 2,
    }
    tree = {
        "fileType": "Plan",
        "geoFence": {"circles": [], "polygons": [], "version": 2},
        "groundStation": "QGroundControl",
        "mission": mission,
        "rallyPoints": {"points": [], "version": 2},
        "version": 1,
    }
    frameless = [it for it in mission["items"] if _flies_in_no_frame(it)]
    for record in frameless:
        record["frame"] = int(Frame.HOME)
    document = qgc_plan.read_tree(tree, file.options)
    note = f"{len(frameless)} item(s) have a position and no altitude frame: taken as above home"
    return document.noting(note) if frameless else document


def _flies_in_no_frame(record: Object) -> bool:
    """Early versions saved a take-off so, and an autopilot would refuse it."""
    is_flown = record.get("command") in (Command.WAYPOINT, Command.TAKEOFF, Command.LAND)
    params = record.get("params")
    return (
        is_flown
        and record.get("frame") == Frame.NONE
        and isinstance(params, list)
        and any(params[4:6])
    )


def _item(value: Any, where: str) -> Object:
    record = dict(as_object(value, where, "type", "params", "coordinate", "id", *_PARAMS))
    if str(record.get("type")).lower() == "complexitem":
        return record
    if "params" not in record:
        record["params"] = [record.pop(key, 0) for key in _PARAMS]
    if "coordinate" in record and len(as_list(record["params"], f"{where}.params")) == 4:
        record["params"] = record["params"] + as_list(
            record.pop("coordinate"), f"{where}.coordinate", 3
        )
    if "id" in record:
        record.setdefault("doJumpId", record.pop("id"))
    return record | {"type": "SimpleItem"}
