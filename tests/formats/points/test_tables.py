import datetime

import pytest

from mavlink_bridge.items import Frame
from planner.errors import InputError
from planner.mission.model import Home
from tests.formats.samples import PLACES, csv_text, places_of, read, stops_of, workbook

CLEAN = csv_text()
ROWS = CLEAN.partition("\n")[2]
QUIRKS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces and decimal commas": CLEAN.replace(",", "  ").replace(".", ","),
    "pipes": CLEAN.replace(",", " | "),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,,\n",
    "title": "Towers, spring 2026\nExported by: me\n\n" + CLEAN,
    "title that names the columns": "Latitude,longitude\n" + CLEAN,
    "above ground": "name,lat,lon,Altitude above ground level (m)\n" + ROWS,
    "header behind %": "% " + CLEAN,
    "header behind #": "# my stops\n#" + CLEAN,
    "row of units": "name,lat,lon,alt\n,deg,deg,m\n" + ROWS,
    "total": CLEAN + "Total,141.365,24.78,135.5\n",
    "no header": ROWS,
    "no header, decimal commas": ROWS.replace(",", ";").replace(".", ","),
    "no header, a title": "My towers\n" + ROWS,
    "German": "Bezeichnung,Breitengrad,Längengrad,Flughöhe (m)\n" + ROWS,
    "Russian": "Название,Широта,Долгота,Высота\n" + ROWS,
    "Chinese": "名称,纬度,经度,高度\n" + ROWS,
    "glued units": "ID,latDeg,lonDeg,altMeters\n" + ROWS,
    "X and Y": "X,Y,id,Z\n" + "".join(f"{x},{y},{n},{z}\n" for n, y, x, z in PLACES),
    "decoys first": "poi_latitude,poi_longitude,tower_height,name,latitude,longitude,alt\n"
    + "".join(f"1.5,2.5,99,{row}\n" for row in ROWS.split()),
    "one cell": "name,GPS,alt\n" + "".join(f'{n},"{y}, {x}",{z}\n' for n, y, x, z in PLACES),
    "WKT": "WKT,name,alt\n" + "".join(f"POINT ({x} {y}),{n},{z}\n" for n, y, x, z in PLACES),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_table_as_people_save_it_reads_as_the_clean_one(quirk):
    assert places_of(read(QUIRKS[quirk])) == PLACES


@pytest.mark.parametrize(
    "row",
    [
        "33°51′36″S;151°12′36″W",
        "33°51'36\"S;151°12'36\"W",
        "S 33 51.6;W 151 12,6",
        "-33:51:36;-151:12:36",
        "33d51m36s S;151d12m36s W",
        "33.86 s;151.21° w",
        "−33,86;208,79",
    ],
)
def test_degrees_may_come_with_minutes_seconds_and_hemispheres(row):
    base = read(f"lat;lon\n{row}\n").base
    assert (base.lat, base.lon) == pytest.approx((-33.86, -151.21))


def test_hold_priority_and_deadline_columns_are_read_in_their_units():
    text = "lat,lon,Altitude (ft),hold,priority,deadline_min,urgent\n47.1,8.2,100,2 min,3,10,yes\n"
    (stop,) = stops_of(read(text))
    assert (stop.alt, stop.hold_s, stop.priority, stop.deadline_s) == (30.48, 120, 3, 600)
    assert stop.urgent


def test_longitude_first_is_seen_where_it_can_be_and_otherwise_is_an_option():
    assert read("151.2,-33.8\n151.3,-33.9\n151.1,-33.7\n").base.lat == -33.8
    assert "lat = column 1" in read("8.25,47.1\n").notes[0]
    assert read("8.25,47.1\n", order="lon,lat").base.lat == 47.1
    assert "swapped" in read("8.25,47.1\n", home=Home(47.1, 8.2)).warnings[0]


@pytest.mark.parametrize("columns", ["name=a,lat=B,lon=3,alt=d", "name,lat,lon,alt"])
def test_unknown_headings_are_refused_until_the_columns_are_named(columns):
    with pytest.raises(InputError, match=r"line 1: .*'a', 'b'.*--columns"):
        read("a,b,c,d\n" + ROWS)
    assert places_of(read("a,b,c,d\n" + ROWS, columns=tuple(columns.split(",")))) == PLACES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n47,1,8,25\n", "line 2: has 4 values under 2 headings"),
        ("lat,lon\n47.1,8.2\n47.2,\n", "line 3: the longitude is missing"),
        ("A,n/a,8.2\nB,47.1,8.2\nC,47.2,8.3\n", "line 1: the latitude 'n/a'"),
        ("lat,lon\n151.2,-33.8\n", "swapped"),
        ("lat,lon\n8.2E,47.1N\n", "is no latitude"),
        ("lat,lon\n0,0\n", "line 2 has no position"),
        ("X,Y\n465000.5,5247000.5\n", "projected"),
        ('lat,lon,alt\n47.1,8.2,"1,200"\n', "thousands or decimals"),
        ("lat,lon,deadline\n47.1,8.2,10:30\n", "seconds from the start"),
        ("lat,lon,hold\n47.1,8.2,-5\n", "negative"),
        ('lat,lon,name\n47.1,8.2,"A\n47.2,8.3,B\n', "line 2: a quote is never closed"),
        ("lat,lon\n", "no stops"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause_and_line(text, message):
    with pytest.raises(InputError, match=f"^job: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("heading", "height"), [("alt", 0), ("elevation", 80), ("alt_amsl", 80), ("altitude", 1400)]
)
def test_a_height_that_is_no_flight_altitude_gives_the_default_and_says_so(heading, height):
    text = f"lat,lon,{heading}\n47.1,8.2,{height}\n"
    document = read(text, alt_m=25)
    assert document.base.alt == 25
    assert "25 m above home" in str(document.notes + document.warnings)
    assert read(text, heights="use").base.alt == (height or 30)


def test_twins_stay_separate_and_a_name_given_once_is_never_taken():
    text = "name,lat,lon,alt\nA,47.1,8.2,30\nA,47.1,8.2,50\nA-2,47.2,8.2,30\n,47.1,8.2,70\n"
    assert [stop.id for stop in stops_of(read(text))] == ["A", "A-3", "A-2", "47.10000N8.20000E"]


def test_the_first_point_is_home_only_when_nothing_else_can_be():
    assert (read(CLEAN).mission.base, read(CLEAN).mission.home) == ("Café", Home(47.125, 8.25))
    assert len(read(CLEAN, home=Home(47.1, 8.2)).mission.stops) == 3
    assert read(CLEAN, first_is_base=False).mission.home is None


def test_litchis_waits_become_holds():
    head = "latitude,longitude,altitude(m),actiontype1,actionparam1,altitudemode\n"
    document = read(head + "47.1,8.2,40,0,1500,1\n")
    stop = document.mission.stops[0]
    assert (stop.hold_s, stop.frame) == (1.5, Frame.TERRAIN)


def test_a_workbook_is_read_from_the_sheet_that_has_points_or_the_one_named():
    header = ["Name", "Lat", "Lon", "Alt"]
    book = workbook(
        cover=[["Job 7"]], north=[["Title"], [], header, *PLACES], south=[header, PLACES[0]]
    )
    assert places_of(read(book)) == PLACES
    assert "--layer" in read(book).notes[-1]
    assert places_of(read(book, layer="South")) == PLACES[:1]


def test_a_workbook_may_have_gaps_and_a_time_of_day_is_not_taken_for_seconds():
    header = [None, "lat", None, "lon", "deadline"]
    assert read(workbook(a=[header, [None, 47.11, None, 8.2, 90]])).base.lat == 47.11
    with pytest.raises(InputError, match=r"sheet 'a': line 2: deadline: 'date or time"):
        read(workbook(a=[header, [None, 47.1, None, 8.2, datetime.time(10, 30)]]))


@pytest.mark.parametrize(
    "text",
    [
        "lat,NS,lon,EW\n33.86,S,151.21,W\n",
        "GPSLatitudeRef,GPSLongitudeRef,GPSLatitude,GPSLongitude\nSouth,West,33.86,151.21\n",
        "Latitude (S),Longitude °W\n33.86,151.21\n",
        "Lat S,Long. W\n33.86,151.21\n",
        "Lat N S,Long E W\n-33.86,-151.21\n",
        "Latitude (N/S),Longitude (E/W)\n-33.86,-151.21\n",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n-33,51,36,-151,12,36\n",
        "lat_deg,lat_min,hem,lon_deg,lon_min,hem\n33,51.6,S,151,12.6,W\n",
    ],
)
def test_minutes_and_hemispheres_may_stand_in_another_column_or_in_the_heading(text):
    base = read(text).base
    assert (base.lat, base.lon) == pytest.approx((-33.86, -151.21))


@pytest.mark.parametrize("separator", [" ", ","])
def test_a_number_in_a_name_is_not_taken_for_a_latitude(separator):
    text = "Weir 47.1 8.1\nMast 2 47.2 8.2\nRoof 47.3 8.3\n".replace(" ", separator)
    with pytest.raises(InputError, match="line 2: its position stands further right"):
        read(text)


def test_a_position_above_the_header_is_named_and_not_flown():
    document = read("Home,47.5,8.5\n" + CLEAN)
    assert places_of(document) == PLACES and "line 1, above the header" in document.warnings[0]
