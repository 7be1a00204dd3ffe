"""DJI's published rules for WPML, checked with a parser that shares nothing with the reader.

They are from the element tables of DJI's Cloud API documentation (dji-sdk/Cloud-API-Doc).
"""

import io
import zipfile
from xml.etree import ElementTree

FINISHES = {"goHome", "noAction", "autoLand", "gotoFirstWaypoint"}
TRIGGERS = {"reachPoint", "betweenAdjacentPoints", "multipleTiming", "multipleDistance"}
HEADING_MODES = {"followWayline", "manually", "fixed", "smoothTransition", "towardPOI"}
CAMERA = ["payloadPositionIndex"]
PARAMETERS = {
    "takePhoto": CAMERA,
    "startRecord": CAMERA,
    "stopRecord": CAMERA,
    "hover": ["hoverTime"],
    "rotateYaw": ["aircraftHeading", "aircraftPathMode"],
    "gimbalRotate": [*CAMERA, "gimbalRotateMode", "gimbalPitchRotateAngle", "gimbalRotateTime"],
}


def value(element, *tags):
    text = element.findtext("/".join(f"{{*}}{tag}" for tag in tags))
    assert text is not None, f"{element.tag} lacks {tags}"
    return text.strip()


def children(element, tag):
    return element.findall(f"{{*}}{tag}")


def checked_files(content):
    """The `Document` of the template and of the waylines, once both have passed the rules."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = ("wpmz/template.kml", "wpmz/waylines.wpml")
        template, waylines = (ElementTree.fromstring(archive.read(name))[0] for name in names)
    for document in (template, waylines):
        assert document.tag == "{http://www.opengis.net/kml/2.2}Document"
        (config,) = children(document, "missionConfig")
        assert config.tag.startswith("{http://www.dji.com/wpmz/")
        check_config(config)
    templates = {value(folder, "templateId") for folder in children(template, "Folder")}
    for folder in children(template, "Folder"):
        if value(folder, "templateType") == "waypoint":
            mode = value(folder, "waylineCoordinateSysParam", "heightMode")
            assert mode in {"EGM96", "relativeToStartPoint", "aboveGroundLevel"}
            check_folder(folder)
    for number, folder in enumerate(children(waylines, "Folder")):
        assert (
            value(folder, "templateId") in templates and int(value(folder, "waylineId")) == number
        )
        modes = {"WGS84", "relativeToStartPoint", "realTimeFollowSurface"}
        assert value(folder, "executeHeightMode") in modes
        check_folder(folder)
        for placemark in children(folder, "Placemark"):
            check_flown(placemark)
    return template, waylines


def check_config(config):
    assert value(config, "flyToWaylineMode") in {"safely", "pointToPoint"}
    assert value(config, "finishAction") in FINISHES
    if value(config, "exitOnRCLost") != "goContinue":
        assert value(config, "executeRCLostAction") in {"goBack", "landing", "hover"}
    assert 1.2 <= float(value(config, "takeOffSecurityHeight")) <= 1500
    assert 0 < float(value(config, "globalTransitionalSpeed")) <= 15
    assert 2 <= float(value(config, "globalRTHHeight")) <= 1500
    assert int(value(config, "droneInfo", "droneEnumValue")) > 0


def check_folder(folder):
    assert float(value(folder, "autoFlightSpeed")) > 0
    placemarks, ids = children(folder, "Placemark"), []
    for index, placemark in enumerate(placemarks):
        assert int(value(placemark, "index")) == index
        lon, lat = map(float, value(placemark, "Point", "coordinates").split(",")[:2])
        assert abs(lon) <= 180 and abs(lat) <= 90
        for group in children(placemark, "actionGroup"):
            ids.append(int(value(group, "actionGroupId")))
            start, end = span_of(group)
            assert index == start <= end < len(placemarks)
            check_group(group)
    assert len(set(ids)) == len(ids)


def span_of(group):
    return int(value(group, "actionGroupStartIndex")), int(value(group, "actionGroupEndIndex"))


def check_group(group):
    assert value(group, "actionGroupMode") == "sequence"
    trigger = value(group, "actionTrigger", "actionTriggerType")
    assert trigger in TRIGGERS
    if trigger.startswith("multiple"):
        assert float(value(group, "actionTrigger", "actionTriggerParam")) > 0
    actions = children(group, "action")
    assert len({value(action, "actionId") for action in actions}) == len(actions)
    for action in actions:
        for name in PARAMETERS.get(value(action, "actionActuatorFunc"), ()):
            assert value(action, "actionActuatorFuncParam", name)


def check_flown(placemark):
    assert abs(float(value(placemark, "executeHeight"))) < 1e4
    assert 0 < float(value(placemark, "waypointSpeed")) <= 15
    assert value(placemark, "waypointHeadingParam", "waypointHeadingMode") in HEADING_MODES
    assert abs(float(value(placemark, "waypointHeadingParam", "waypointHeadingAngle"))) <= 180
    assert value(placemark, "waypointTurnParam", "waypointTurnMode")


def waypoints(document):
    """Each waypoint's latitude, longitude, height and speed, and its groups' legs and actions."""
    return [
        (
            *map(float, value(it, "Point", "coordinates").split(",")[1::-1]),
            float(value(it, "executeHeight")),
            float(value(it, "waypointSpeed")),
            [
                (
                    span_of(group)[1] - span_of(group)[0],
                    [value(action, "actionActuatorFunc") for action in children(group, "action")],
                )
                for group in children(it, "actionGroup")
            ],
        )
        for it in document.iterfind(".//{*}Placemark")
    ]
