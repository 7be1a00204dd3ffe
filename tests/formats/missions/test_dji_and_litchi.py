import csv
from itertools import pairwise
from random import Random

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame
from planner import plan_file
from planner.errors import InputError
from planner.formats.reading import read_file
from planner.formats.writing import write_file
from planner.mission.model import Position
from tests.formats.missions.wpml_rules import checked_files, value, waypoints
from tests.formats.samples import (
    csv_text,
    flight_of,
    litchi_text,
    read,
    wpml,
    wpml_document,
    wpml_group,
    wpml_point,
    wpml_text,
    zipped,
)
from tests.mission.making import shuffled

# Given across the diagonals, so that a plan must re-order them.
CORNERS = [("", 51.0, 4.0, 35), ("", 51.003, 4.004, 42), ("", 51.0, 4.004, 38), ("", 51.003, 4, 31)]
PHOTO = ("takePhoto", {"payloadPositionIndex": 0})


def tilt(pitch_deg):
    values = {"gimbalRotateMode": "absoluteAngle", "gimbalRotateTime": 0, **PHOTO[1]}
    return "gimbalRotate", values | {
        "gimbalPitchRotateEnable": 1,
        "gimbalPitchRotateAngle": pitch_deg,
    }


def template_text(mode, points, head="", **config):
    system = wpml("waylineCoordinateSysParam", {"heightMode": mode})
    head = wpml("templateType", "waypoint") + wpml("autoFlightSpeed", 6) + system + head
    placed = zip(CORNERS, points, strict=True)
    body = "".join(wpml_point(k, *at[1:3], extra) for k, (at, extra) in enumerate(placed))
    return wpml_document(head + body, **config)


def written(tmp_path, document, name, steps=None, detours=(), **options):
    flights = [flight_of(document, steps, detours)]
    result = write_file(tmp_path / name, document, flights, **options)
    return result.paths[0].read_bytes(), " ".join(result.warnings)


def heights(document):
    return [(stop.alt, stop.frame) for stop in document.mission.stops]


def test_a_planned_mission_is_reordered_with_all_that_each_waypoint_had(tmp_path):
    extras = {
        k: wpml("waypointSpeed", 3 + k) + wpml_group(k, k, "reachPoint", tilt(-10 * k), PHOTO)
        for k in range(4)
    }
    extras[1] += wpml_group(1, 1, "reachPoint", ("hover", {"hoverTime": 7}))
    members = {"waylines.wpml": wpml_text(CORNERS, extras), "res/dsm/a.tif": b"ground"}
    (tmp_path / "in.kmz").write_bytes(zipped(members))
    plan_file(tmp_path / "in.kmz", iterations=20).write(tmp_path / "out.kmz")
    content = (tmp_path / "out.kmz").read_bytes()
    _, waylines = checked_files(content)
    shot = (0, ["gimbalRotate", "takePhoto"])
    drawn = [(*at[1:], 3 + k, [shot] + [(0, ["hover"])] * (k == 1)) for k, at in enumerate(CORNERS)]
    flown = waypoints(waylines)
    assert sorted(flown) == sorted(drawn)
    assert all(a[0] == b[0] or a[1] == b[1] for a, b in pairwise(flown))
    assert value(waylines, "missionConfig", "droneInfo", "droneEnumValue") == "99"
    assert b"wpmz/res/dsm/a.tif" in content


@pytest.mark.parametrize("seed", range(15))
def test_any_allowed_order_keeps_each_action_on_its_own_waypoints_and_legs(tmp_path, seed):
    random = Random(seed)
    places = [("", 51 + k / 500, 4 + random.random() / 50, 30 + k) for k in range(10)]
    start, legs = random.randrange(7), random.randint(1, 3)
    trigger = random.choice(["multipleTiming", "multipleDistance", "betweenAdjacentPoints"])
    extras = {k: wpml_group(k, k, "reachPoint", PHOTO) for k in random.sample(range(10), 4)}
    extras[start] = wpml_group(start, start + legs, trigger, PHOTO, every=3)
    document = read(wpml_text(places, extras))
    steps = shuffled(document.mission, random)
    flown = waypoints(checked_files(written(tmp_path, document, "a.kmz", steps)[0])[1])
    order = [round(point[2]) - 30 for point in flown]
    assert order == [round(step.alt) - 30 for step in steps]
    assert order[order.index(start) :][: legs + 1] == [*range(start, start + legs + 1)]
    for k, point in zip(order, flown, strict=True):
        assert point[4] == [(legs * (k == start), ["takePhoto"])] * (k in extras)


def test_a_photo_that_relied_on_an_earlier_tilt_gets_that_tilt_again(tmp_path):
    actions = [[tilt(-90), PHOTO], [PHOTO], [tilt(-20), PHOTO]]
    extras = {k: wpml_group(k, k, "reachPoint", *some) for k, some in enumerate(actions)}
    document = read(wpml_text(CORNERS[:3], extras))
    steps = [document.mission.steps[k] for k in (0, 2, 1)]
    _, waylines = checked_files(written(tmp_path, document, "a.kmz", steps)[0])
    assert [float(it.text) for it in waylines.iterfind(".//{*}gimbalPitchRotateAngle")] == [
        -90,
        -20,
        -90,
    ]


def test_ellipsoid_heights_are_flown_above_the_take_off_point_and_written_back_as_they_were(
    tmp_path,
):
    places = [(*at[:3], at[3] + 250) for at in CORNERS]
    document = read(wpml_text(places, mode="WGS84", takeOffRefPoint="51.001,4.001,250"))
    assert heights(document) == [(at[3], Frame.HOME) for at in CORNERS]
    assert (document.mission.home.lat, document.mission.home.lon) == (51.001, 4.001)
    detours = [(), [Position(51.004, 4.002, 60)]]
    _, waylines = checked_files(written(tmp_path, document, "a.kmz", detours=detours)[0])
    assert value(waylines, "Folder", "executeHeightMode") == "WGS84"
    assert [point[2] for point in waypoints(waylines)] == [285, 310, 292, 288, 281]


def test_ellipsoid_heights_with_no_take_off_point_are_never_passed_off_as_sea_level():
    document = read(wpml_text([(*at[:3], at[3] + 250) for at in CORNERS], mode="WGS84"))
    assert heights(document) == [(alt, Frame.HOME) for alt in (34, 41, 37, 30)]
    assert "above the ellipsoid" in document.warnings[0]


@pytest.mark.parametrize(
    ("mode", "frame"),
    [
        ("relativeToStartPoint", Frame.HOME),
        ("EGM96", Frame.SEA_LEVEL),
        ("aboveGroundLevel", Frame.TERRAIN),
    ],
)
def test_a_template_alone_gives_its_own_or_the_global_height(tmp_path, mode, frame):
    own = wpml("height", 80) + wpml("ellipsoidHeight", 127)
    points = [own + wpml("useGlobalHeight", k % 2) for k in range(4)]
    document = read(template_text(mode, points, wpml("globalHeight", 55)))
    assert heights(document) == [(80, frame), (55, frame)] * 2
    assert heights(read(written(tmp_path, document, "a.kmz")[0])) == heights(document)


def test_a_mapping_run_is_flown_as_drawn_and_a_template_with_only_an_area_says_what_to_give():
    ring = "<LinearRing><coordinates>4,51 4.1,51 4,51.1</coordinates></LinearRing>"
    area = f"<Placemark><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></Placemark>"
    template = wpml_document(wpml("templateType", "mapping2d") + area)
    members = {"wpmz/template.kml": template, "wpmz/waylines.wpml": wpml_text(CORNERS)}
    blocks = {stop.block for stop in read(zipped(members)).mission.stops}
    assert len(blocks) == 1 and None not in blocks
    with pytest.raises(InputError, match="template with no waypoints"):
        read(template)


def test_an_autopilot_gets_the_actions_that_it_knows_and_a_warning_names_the_rest(tmp_path):
    actions = [("hover", {"hoverTime": 4}), tilt(-45), PHOTO, ("panoShot", PHOTO[1])]
    document = read(wpml_text(CORNERS, {2: wpml_group(2, 2, "reachPoint", *actions)}))
    content, warnings = written(tmp_path, document, "a.waypoints")
    stop = read(content).mission.stops[2]
    commands = [(item.command, item.params[0]) for item in stop.items]
    assert commands == [(16, 4), (Command.MOUNT_CONTROL, -45), (Command.IMAGE_START_CAPTURE, 0)]
    assert "panoShot" in warnings


@pytest.mark.parametrize(("name", "format"), [("a.kmz", "dji"), ("a.csv", "litchi")])
def test_a_list_of_points_is_written_for_either_app_at_the_planned_speed(tmp_path, name, format):
    (tmp_path / "in.csv").write_text("lat,lon,alt,hold\n51,4,30,0\n51.001,4,45,40\n")
    (tmp_path / "c.toml").write_text("[aircraft]\nspeed_m_s = 7\n")
    planned = plan_file(
        tmp_path / "in.csv", home=(50.999, 4), keep_order=True, config=tmp_path / "c.toml"
    )
    planned.write(tmp_path / name, format=format)
    again = read_file(tmp_path / name)
    assert again.format == format
    assert [(s.lat, s.alt, s.hold_s) for s in again.mission.stops] == [
        (51, 30, 0),
        (51.001, 45, 40),
    ]
    assert {it.params[1] for it in again.mission.items if it.command == Command.CHANGE_SPEED} == {7}


def test_the_model_is_named_by_the_flag_and_the_suffix_must_fit_the_format(tmp_path):
    document = read(csv_text())
    content, _ = written(
        tmp_path, replace(document, dji_model="Matrice 30T"), "a.kmz", format="dji"
    )
    config = checked_files(content)[1][0]
    assert [value(config, "droneInfo", f"drone{k}EnumValue") for k in ("", "Sub")] == ["67", "1"]
    with pytest.raises(InputError, match="none of M300"):
        written(tmp_path, replace(document, dji_model="Tello"), "a.kmz", format="dji")
    with pytest.raises(InputError, match="--format dji"):
        written(tmp_path, document, "a.kmz")
    with pytest.raises(InputError, match=r"end the name in \.csv"):
        written(tmp_path, document, "a.plan", format="litchi")


@pytest.mark.parametrize("interval", ["photo_timeinterval", "photo_distinterval"])
def test_a_litchi_leg_of_interval_photos_survives_a_reorder_and_becomes_a_dji_span(
    tmp_path, interval
):
    head, *rows = litchi_text(CORNERS).splitlines()
    rows = [f"{row},{12 if k == 1 else -1}" for k, row in enumerate(rows)]
    (tmp_path / "in.csv").write_text("\n".join([f"{head},{interval}", *rows]))
    planned = plan_file(tmp_path / "in.csv", iterations=20)
    planned.write(tmp_path / "out.csv")
    out = (tmp_path / "out.csv").read_text().splitlines()[1:]
    assert out != rows and sorted(out) == sorted(rows) and out[out.index(rows[1]) + 1] == rows[2]
    planned.write(tmp_path / "out.kmz", format="dji")
    flown = waypoints(checked_files((tmp_path / "out.kmz").read_bytes())[1])
    assert [point[2] for point in flown if (1, ["takePhoto"]) in point[4]] == [42]


def test_litchi_gets_a_row_for_each_detour_and_keeps_its_feet(tmp_path):
    document = read(litchi_text(CORNERS[:2]).replace("altitude(m)", "altitude(ft)"))
    assert document.mission.stops[0].alt == pytest.approx(35 * 0.3048)
    content, _ = written(tmp_path, document, "a.csv", detours=[(), [Position(51.002, 4, 30.48)]])
    rows = list(csv.DictReader(content.decode().splitlines()))
    assert [(it["altitude(ft)"], it["actiontype1"]) for it in rows] == [
        ("35", "1"),
        ("100", "-1"),
        ("42", "1"),
    ]


@pytest.mark.parametrize(
    ("name", "count", "alt", "actions"),
    [("dji_waypoint.kmz", 6, 54.35, 27), ("dji_mapping3d.kmz", 33, 294.75, None)],
)
def test_real_dji_files_come_back_whole(data, tmp_path, name, count, alt, actions):
    document = read_file(data / "operators" / name)
    assert [stop.alt for stop in document.mission.stops] == pytest.approx([alt] * count, abs=0.01)
    content, _ = written(tmp_path, document, name)
    _, waylines = checked_files(content)
    assert actions in (None, len(waylines.findall(".//{*}action")))
    assert repr(read(content).mission.items) == repr(document.mission.items)
