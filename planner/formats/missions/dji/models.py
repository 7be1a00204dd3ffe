"""The aircraft that DJI's specification lists, and the settings that every mission must have."""

import re
from xml.etree.ElementTree import Element

from mavlink_bridge.path import Manoeuvre
from planner.errors import InputError
from planner.formats.missions.camera_flight import CameraFlight
from planner.formats.missions.dji.elements import build, number, put, put_missing
from planner.formats.text import quoted

DEFAULT_MODEL = "M3E"
DEFAULT_SPEED_M_S = 10.0
TOP_SPEED_M_S = 15.0
# The aircraft's number and sub-number, and its camera. The M300 and the M350 have an H20 here.
_MODELS = {
    "M300": (60, 0, 42),
    "M350": (89, 0, 42),
    "M30": (67, 0, 52),
    "M30T": (67, 1, 53),
    "M3E": (77, 0, 66),
    "M3T": (77, 1, 67),
    "M3M": (77, 2, 68),
    "M3D": (91, 0, 80),
    "M3TD": (91, 1, 81),
}
_FINISH_ACTIONS = {Manoeuvre.RETURN: "goHome", Manoeuvre.TOUCHDOWN: "autoLand", None: "noAction"}


def model_numbers(model: str) -> tuple[int, ...]:
    """From a model's name, or from `AIRCRAFT[,SUB[,CAMERA]]` for one that is not listed."""
    name = re.sub(r"\s|RTK|DJI", "", model.upper()).replace("MATRICE", "M").replace("MAVIC", "M")
    if re.fullmatch(r"[0-9]{1,5}(,[0-9]{1,5}){0,2}", name):
        return tuple(map(int, name.split(",")))
    if name not in _MODELS:
        raise InputError(
            f"--dji-model: {quoted(model)} is none of {', '.join(_MODELS)}; for another, give "
            "its droneEnumValue, droneSubEnumValue and payloadEnumValue, as in 99,0,88"
        )
    return _MODELS[name]


def complete_config(config: Element, flight: CameraFlight, model: str | None) -> None:
    """Add whatever the specification requires and `config` lacks."""
    aircraft, sub, *camera = (*model_numbers(model or DEFAULT_MODEL), 0)
    highest_m = max(waypoint.alt for waypoint in flight.waypoints)
    required = {
        "flyToWaylineMode": "safely",
        "finishAction": _FINISH_ACTIONS[flight.ending],
        "exitOnRCLost": "executeLostAction",
        "executeRCLostAction": "goBack",
        "takeOffSecurityHeight": round(min(max(flight.takeoff_m, 2.0), 1500.0), 2),
        "globalTransitionalSpeed": min(
            flight.waypoints[0].speed_m_s or DEFAULT_SPEED_M_S, TOP_SPEED_M_S
        ),
        "globalRTHHeight": round(min(max(highest_m, 20.0), 1500.0), 2),
    }
    put_missing(config, required)
    if config.find("droneInfo") is None:
        config.append(build("droneInfo", {"droneEnumValue": aircraft, "droneSubEnumValue": sub}))
        if camera[1:]:
            put_missing(
                config, {"payloadInfo": {"payloadEnumValue": camera[0], "payloadPositionIndex": 0}}
            )


def fit_config(config: Element, flight: CameraFlight, *, moved_start: bool) -> None:
    """Make the way out and the way home those that were planned.

    The aircraft flies out at the first waypoint's height, or at the take-off height if that is
    higher. A sortie that ends early comes home, however the whole mission ended.
    """
    security_m = number(config, "takeOffSecurityHeight") or 0.0
    if moved_start and max(flight.waypoints[0].alt, security_m) < flight.takeoff_m <= 1500:
        put(config, "takeOffSecurityHeight", round(flight.takeoff_m, 2))
    if flight.ending is Manoeuvre.RETURN:
        put(config, "finishAction", "goHome")
