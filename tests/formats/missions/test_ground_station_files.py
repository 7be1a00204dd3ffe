import json

import pytest

from planner.errors import InputError
from planner.formats.writing import render_items, write_file
from planner.mission.model import Home, Position
from tests.formats.samples import PLACES, TEXTS, flight_of, mission_text, plan_tree, read, record

WPL = TEXTS["waypoints"]
HEADER, HOME_ROW, *ROWS = WPL.splitlines(keepends=True)


def point(k, label=None):
    return record(16, 0, 0, 0, None, 47 + k / 100, 8.2, 30, label=label or k)


def survey(*items):
    transects = {"Items": list(items), "CameraShots": 9}
    return {
        "type": "ComplexItem",
        "complexItemType": "survey",
        "TransectStyleComplexItem": transects,
    }


def written(tmp_path, name, document, *how):
    result = write_file(tmp_path / name, document, [flight_of(document, *how)])
    return result.paths[0].read_text(), result.warnings


@pytest.mark.parametrize(
    "text",
    [
        WPL.replace("\t", "  "),
        WPL.replace(".", ","),
        WPL.replace("\t", ";").replace(".", ","),
        WPL.replace("\t", ","),
        "# from the club\n" + WPL.replace("\n", "\n# a remark\n"),
        HEADER + "".join(ROWS),
    ],
)
def test_a_waypoints_file_as_people_save_it_has_the_same_items(text):
    assert read(text).mission.items == read(WPL).mission.items


def test_a_jump_reaches_the_same_stop_in_every_numbering():
    version_120 = "QGC WPL 120\n" + "".join(f"{k}{row[1:]}" for k, row in enumerate(ROWS))
    version_120 = version_120.replace("177\t2", "177\t1")
    for text in (WPL, version_120, TEXTS["plan"]):
        items = read(text).mission.items
        assert items[int(items[-1].params[0])].lat == 47.11


def test_a_waypoints_file_is_written_back_to_the_letter(tmp_path):
    text = WPL.replace("\t0\t3\t16", "\t0\t6\t16")
    assert written(tmp_path, "out.waypoints", read(text)) == (text, ())


def test_a_reordered_plan_keeps_unknown_keys_its_survey_and_its_jump(tmp_path):
    items = [
        point(1, 40),
        {**point(2), "note": "mine"},
        survey(point(3), point(4)),
        record(177, 40, 2),
    ]
    document = read(json.dumps(plan_tree(items, customer={"id": 7})))
    first, second, *scan = document.mission.steps
    text, warnings = written(tmp_path, "out.plan", document, [first, *scan, second])
    tree = json.loads(text)
    start, pattern, moved, jump = tree["mission"]["items"]
    assert (tree["customer"], moved["note"], warnings) == ({"id": 7}, "mine", ())
    assert pattern == survey(point(3, 2), point(4, 3))
    assert jump["params"][0] == start["doJumpId"] == 1


def test_a_survey_with_a_detour_inside_becomes_waypoints_with_a_warning(tmp_path):
    document = read(json.dumps(plan_tree([survey(point(1), point(2))])))
    detours = [(), [Position(47.5, 8.5, 30)]]
    text, (warning,) = written(tmp_path, "out.plan", document, None, detours)
    assert [item["params"][4] for item in json.loads(text)["mission"]["items"]] == [
        47.01,
        47.5,
        47.02,
    ]
    assert "survey" in warning


def test_a_pattern_with_no_waypoints_goes_only_into_a_plan(tmp_path):
    scan = {"type": "ComplexItem", "complexItemType": "StructureScan", "Layers": 2}
    document = read(json.dumps(plan_tree([point(1), point(2), scan])))
    text, _ = written(tmp_path, "out.plan", document, document.mission.steps[::-1])
    assert json.loads(text)["mission"]["items"][2] == scan
    with pytest.raises(InputError, match="StructureScan stores no waypoints"):
        written(tmp_path, "out.waypoints", document)


def test_a_plan_states_its_firmware_and_the_speed_for_its_kind_of_vehicle():
    tree = plan_tree([point(1)])
    tree["mission"].update(cruiseSpeed=15, hoverSpeed=5, vehicleType=1)
    document = read(json.dumps(tree))
    assert document.autopilot == "px4"


def test_an_old_plan_has_its_coordinate_apart_and_one_keep_in_polygon():
    old = {**point(1), "params": [0, 0, 0, 0], "coordinate": [47.5, 8.5, 20]}
    fence = {"polygon": [[47, 8], [48, 8], [48, 9]], "version": 1}
    document = read(json.dumps(plan_tree([old], geoFence=fence)))
    assert (document.mission.stops[0].lat, document.zones[0].keep_in) == (47.5, True)
    assert not read(TEXTS["plan"]).zones[0].keep_in


@pytest.mark.parametrize("format", ["plan", "waypoints"])
def test_items_from_a_vehicle_render_as_a_file_that_reads_back(format):
    mission = read(WPL).mission
    back = read(render_items(mission.items, mission.home, format)).mission
    assert (back.items, back.home) == (mission.items, Home(47.1, 8.2, 400))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WPL.replace("\t45.5", ""), "line 4: .* is not a row of 12 fields"),
        (WPL.replace("45.5", "high"), "line 4: altitude 'high'"),
        (WPL.replace("47.11", "147.11"), "line 4: latitude 147.11"),
        (WPL.replace("110", "100"), "neither QGC WPL 110 nor 120"),
        (HEADER + HOME_ROW, "no stops"),
        (TEXTS["plan"][:-9], r"line \d+, column \d+"),
        (TEXTS["plan"].replace("45.5", '"x"'), r"mission.items\[1\].params\[6\] is 'x'"),
        (json.dumps(plan_tree([point(1), point(2, 1), record(177, 1, label=3)])), "2 items have"),
    ],
)
def test_a_broken_mission_is_refused_with_the_place_of_the_fault(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_old_mission_file_becomes_a_plan_with_its_home_and_its_jump(tmp_path):
    document = read(mission_text())
    (path,) = write_file(tmp_path / "a.plan", document, [flight_of(document)]).paths
    again = read(path.read_bytes())
    assert (again.format, again.autopilot, again.mission.home.elevation_m) == (
        "plan",
        "ardupilot",
        400,
    )
    assert [(it.lat, it.lon, it.alt) for it in again.mission.stops] == [at[1:] for at in PLACES]
    assert (again.mission.items[-1].command, again.mission.items[-1].params[0]) == (177, 1)


def test_an_inav_mission_and_an_old_survey_are_refused_by_name():
    with pytest.raises(InputError, match="INAV"):
        read('<mission><missionitem no="1" action="WAYPOINT" lat="1" lon="2"/></mission>')
    with pytest.raises(InputError, match="survey stores no waypoints"):
        read(mission_text().replace('"items"', '"complexItems": [{"id": 9}], "items"'))


def test_a_real_old_mission_keeps_all_six_items(data):
    items = read((data / "operators" / "qgc_old_version_2.mission").read_bytes()).mission.items
    assert [(it.command, it.frame) for it in items] == [(k, 3) for k in (22, 18, 18, 16, 16, 21)]
