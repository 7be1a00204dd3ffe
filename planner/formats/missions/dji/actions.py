"""WPML's actions to camera actions, and back."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element

from planner.formats.missions.camera_waypoints import CameraAction
from planner.formats.missions.dji.elements import build, number, put, without
from planner.formats.text import one_line
from planner.formats.text.xml_tree import text_of

_PLAIN = {"takePhoto": "photo", "startRecord": "start video", "stopRecord": "stop video"}
_MAIN_CAMERA = {"payloadPositionIndex": 0}


def read_action(action: Element) -> Iterator[CameraAction]:
    """What an action does. One that has no match keeps its WPML name as its kind."""
    function = one_line(text_of(action, "actionActuatorFunc")[:40])

    def value(tag: str) -> float:
        return number(action, f"actionActuatorFuncParam/{tag}") or 0.0

    match function:
        case "takePhoto" | "startRecord" | "stopRecord":
            yield CameraAction(_PLAIN[function])
        case "hover":
            if value("hoverTime") > 0:
                yield CameraAction("wait", value("hoverTime"))
        case "rotateYaw":
            yield CameraAction("turn", value("aircraftHeading"))
        case "gimbalRotate":
            if value("gimbalPitchRotateEnable"):
                yield CameraAction("tilt", value("gimbalPitchRotateAngle"))
            if value("gimbalYawRotateEnable") and value("gimbalYawRotateAngle"):
                yield CameraAction("gimbal yaw")
        case "gimbalEvenlyRotate":
            yield CameraAction("tilt", value("gimbalPitchRotateAngle"))
            yield CameraAction("gimbal sweeps")
        case "orientedShoot" | "accurateShoot":
            yield CameraAction("turn", value("aircraftHeading"))
            yield CameraAction("tilt", value("gimbalPitchRotateAngle"))
            focal_length = {"focalLength": value("focalLength"), **_MAIN_CAMERA}
            yield CameraAction("zoom", value("focalLength"), _element("zoom", focal_length))
            yield CameraAction("photo")
        case "zoom":
            yield CameraAction("zoom", value("focalLength") or value("focalFactor"), action)
        case "customDirName":
            name = text_of(action, "actionActuatorFuncParam/directoryName")
            yield CameraAction("folder", zlib.crc32(name.encode(errors="replace")), action)
        case _:
            yield CameraAction(function)


def action_element(action: CameraAction) -> Element:
    kind, value, record = action
    if record is not None:
        return without(record)
    if kind == "wait":
        return _element("hover", {"hoverTime": value})
    if kind == "turn":
        heading = {"aircraftHeading": signed_deg(value), "aircraftPathMode": "clockwise"}
        return _element("rotateYaw", heading)
    if kind == "tilt":
        rotation: dict[str, Any] = {
            "gimbalHeadingYawBase": "north",
            "gimbalRotateMode": "absoluteAngle",
        }
        for axis, angle in (("Pitch", value), ("Roll", 0), ("Yaw", 0)):
            rotation |= {
                f"gimbal{axis}RotateEnable": axis == "Pitch",
                f"gimbal{axis}RotateAngle": angle,
            }
        untimed = {"gimbalRotateTimeEnable": 0, "gimbalRotateTime": 0}
        return _element("gimbalRotate", rotation | untimed | _MAIN_CAMERA)
    function = next(function for function, plain in _PLAIN.items() if plain == kind)
    lens = {} if kind == "stop video" else {"fileSuffix": "", "useGlobalPayloadLensIndex": 1}
    return _element(function, _MAIN_CAMERA | lens)


def signed_deg(heading_deg: float) -> float:
    return round((heading_deg + 180) % 360 - 180, 6)


def _element(function: str, parameters: dict[str, Any]) -> Element:
    children = {
        "actionId": 0,
        "actionActuatorFunc": function,
        "actionActuatorFuncParam": parameters,
    }
    return build("action", children)


def action_group(actions: Iterable[CameraAction], trigger: str, every: float = 0.0) -> Element:
    """A group whose id and waypoints are still to be numbered."""
    numbering = dict.fromkeys(("actionGroupId", "actionGroupStartIndex", "actionGroupEndIndex"), 0)
    when = {"actionTriggerType": trigger} | ({"actionTriggerParam": every} if every else {})
    group = build("actionGroup", numbering | {"actionGroupMode": "sequence", "actionTrigger": when})
    prepend_actions(group, actions)
    return group


def prepend_actions(group: Element, actions: Iterable[CameraAction]) -> None:
    at = next((k for k, child in enumerate(group) if child.tag == "action"), len(group))
    group[at:at] = [action_element(action) for action in actions]
    for index, action in enumerate(group.findall("action")):
        put(action, "actionId", index)
