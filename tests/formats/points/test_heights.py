import pytest

from planner.actions import Action
from planner.errors import InputError
from planner.formats.reading import read_file
from planner.formats.writing import write_file
from planner.mission.model import Home
from tests.formats.samples import collection, feature, flight_of, read, stops_of

HOME = Home(10.0, 20.0)


def table(headings, *rows):
    lines = (f"{10 + k / 1000},20.001,{row}" for k, row in enumerate(rows))
    return "\n".join([f"lat,lon,{headings}", *lines])


def flown(document):
    return [(stop.alt, stop.above) for stop in stops_of(document)]


@pytest.mark.parametrize("heading", ["height", "Höhe", "hauteur (m)", "Altura"])
def test_a_height_is_flown_only_when_asked_for(heading):
    text = table(heading, 25, 55)
    document = read(text)
    assert flown(document) == [(30, "home")] * 2
    assert "--heights use" in document.warnings[0] and "reach 55 m, above" in document.warnings[1]
    assert len(read(text, alt_m=70).warnings) == 1
    assert flown(read(text, heights="use")) == [(25, "home"), (55, "home")]
    chosen = read(text, columns=(f"alt={heading}",))
    assert flown(chosen) == [(25, "home"), (55, "home")] and not chosen.warnings


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("hub_height_m", 91.44), ("Nabenhöhe", 91.44), ("TowerHeight (ft)", 300), ("t_ttlh", 91.44)],
)
def test_a_structure_that_reaches_the_altitude_gets_a_warning_and_is_never_flown(heading, cell):
    document = read(table(f"alt,{heading}", f"40,{cell}", "40,tall"), heights="use")
    assert flown(document) == [(40, "home")] * 2
    assert "reach 91.44 m, above the 40 m flown" in document.warnings[0]
    pins = collection(feature("Point", [20, 10], **{heading: cell}))
    assert "reach 91.44 m" in read(pins).warnings[0]


def test_agl_in_a_list_of_towers_is_how_tall_they_are():
    assert "reach 45 m" in str(read(table("tower type,AGL", "guyed,45")).warnings)


@pytest.mark.parametrize(
    ("heading", "rows", "is_flown"),
    [
        ("altitud", (312, 297, 305), False),
        ("altitud", (12, 27, 18), False),
        ("altitud", (40, 55, 40), True),
        ("Z", (61.37, 58.02), False),
        ("altitude", (312, 297, 305), False),
        ("altitude", (150, 200), True),
        ("altitude", (42.3, 57.1), True),
        ("flight altitude", (312, 297), True),
    ],
)
def test_an_altitude_that_may_be_the_grounds_is_not_flown_unasked(heading, rows, is_flown):
    document = read(table(heading, *rows))
    assert [alt for alt, _ in flown(document)] == ([*rows] if is_flown else [30] * len(rows))
    assert is_flown or "--heights use" in document.warnings[0]


def test_heights_are_measured_from_what_the_flag_the_row_or_the_heading_says():
    text = table("alt,above", "40,", "900,sea", ",")
    assert flown(read(text)) == [(40, "home"), (900, "sea"), (30, "home")]
    assert flown(read(text, above="ground")) == [(40, "ground"), (900, "sea"), (30, "ground")]
    assert flown(read(table("alt", 1640, 1712), above="sea")) == [(1640, "sea"), (1712, "sea")]
    assert flown(read(table("alt_agl", 40))) == [(40, "home")]
    assert flown(read(table("alt_agl", 40), has_terrain=True)) == [(40, "ground")]
    with pytest.raises(InputError, match="--alt"):
        read(text, above="sea")


def test_a_ground_elevation_and_a_height_above_it_are_added():
    text = table("ground_elevation,height_agl", "1500,40", "1620,25")
    document = read(text)
    assert flown(document) == [(1540, "sea"), (1645, "sea")]
    assert document.mission.home.elevation_m == 1500 and not document.warnings
    assert "home's elevation is taken as 1500 m" in read(text, home=HOME).warnings[0]
    assert read(text, has_terrain=True).mission.home.elevation_m is None


def test_a_first_row_with_work_stays_a_stop_and_any_other_says_what_it_loses():
    document = read(table("name,alt,hold", "A,40,20", "B,50,20"))
    assert document.mission.home == Home(10, 20.001)
    assert [(it.alt, it.hold_s) for it in document.mission.stops] == [(40, 20), (50, 20)]
    assert "leaves out its altitude of 40 m" in read(table("alt", 40, 50)).notes[-1]
    assert "wait of 20 s" in read(table("name,hold", "Depot,20", "B,20")).warnings[0]


DELIVERIES = table(
    "name,alt,above,service_time_min,earliest_min,demand (g),pickup_kg,after,"
    "action,heading,gimbal_pitch",
    "Lab & <b>,640,sea,2,1,500,2,,photo,90,-45",
    "Ward,25,ground,,,,,Lab & <b>,winch 8; release,,",
)


@pytest.mark.parametrize("suffix", ["csv", "geojson", "kml", "gpx"])
def test_every_field_of_a_stop_is_a_column_and_survives_each_point_format(tmp_path, suffix):
    document = read(DELIVERIES, home=HOME)
    lab, ward = document.mission.stops
    assert (lab.hold_s, lab.earliest_s, lab.deliver_kg, lab.collect_kg) == (120, 60, 0.5, 2)
    assert lab.actions == (Action("photo", heading_deg=90, pitch_deg=-45),)
    assert (ward.after, [it.do for it in ward.actions]) == (lab.id, ["winch", "release"])
    (path,) = write_file(tmp_path / f"a.{suffix}", document, [flight_of(document)]).paths
    assert stops_of(read_file(path)) == [lab, ward]


def test_a_column_that_would_matter_and_is_not_understood_gets_a_warning():
    document = read(table("action,time window,service,heading", "inspect,am,gold,90"))
    assert "'action', 'time window', 'service'" in document.warnings[0]
    assert document.base.actions is None and "'heading'" in document.notes[0]
