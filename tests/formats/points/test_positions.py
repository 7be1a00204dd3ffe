from random import Random

import mgrs
import pytest
from pyproj import Transformer

from planner.errors import InputError
from tests.formats.samples import collection, feature, read, stops_of


def place_of(text, **options):
    stop = stops_of(read(text, **options))[0]
    return stop.lat, stop.lon


def near(lat, lon, metres=1.5):
    return pytest.approx((lat, lon), abs=metres / 111_000)


# The CN Tower, as Wikipedia's article on UTM gives it.
TOWER = near(43.642567, -79.387139)


@pytest.mark.parametrize(
    "text",
    [
        "zone,easting,northing\n17T,630084,4833438",
        "UTM zone;UTM_E;UTM_N\n17 N;630.084,0;4.833.438,0",
        "zone,band,x,y\n17,T,630084,4833438",
        "x,y,zone,hemisphere\n630084,4833438,17,North",
        "name,utm\nA,17T 630084mE 4833438mN",
        "MGRS\n17T PJ 30084 33438",
        "A,17TPJ3008433438",
        "lat,lon\n433833.24N,0792313.70W",
        "lat,lon\nN433833.24,W792313.70",
        "lat,lon\n4338.554N,07923.2283W",
        "lat,lon\n43-38-33.24N,079-23-13.70W",
        "position\n433833.24N0792313.70W",
        "lat,ns,lon,ew\n433833.24,N,0792313.70,W",
    ],
)
def test_one_place_in_each_way_of_writing_it(text):
    assert place_of(text) == TOWER


def test_seconds_may_be_rounded_up_to_sixty():
    assert place_of("lat,lon\n465960N,0075960E") == near(47, 8, 0.01)


@pytest.mark.parametrize("seed", range(20))
def test_any_place_reads_back_from_utm_mgrs_and_packed_degrees(seed):
    random = Random(seed)
    lat, lon = random.uniform(-60, 55), random.uniform(-179, 179)
    zone, band = int((lon + 180) // 6) + 1, "CDEFGHJKLMNPQRSTUVWX"[int((lat + 80) // 8)]
    code = (32600 if lat > 0 else 32700) + zone
    east, north = Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)

    def packed(degrees, width, letters):
        minutes, seconds = divmod(abs(degrees) * 3600, 60)
        return (
            f"{minutes // 60:0{width}.0f}{minutes % 60:02.0f}{seconds:05.2f}{letters[degrees < 0]}"
        )

    assert place_of(f"zone,E,N\n{zone}{band},{east},{north}") == near(lat, lon, 0.01)
    assert place_of(f"X,Y\n{east},{north}", crs=f"EPSG:{code}") == near(lat, lon, 0.01)
    assert place_of(f"mgrs\n{mgrs.MGRS().toMGRS(lat, lon)}") == near(lat, lon, 3)
    assert place_of(f"lat,lon\n{packed(lat, 2, 'NS')},{packed(lon, 3, 'EW')}") == near(lat, lon)


def test_utms_s_is_the_south_unless_the_northing_is_in_that_band():
    assert place_of("zone,E,N\n56S,334900,6252290") == near(-33.8568, 151.2153, 30)
    document = read("zone,E,N\n54S,386440,3946800")
    assert document.base.lat == pytest.approx(35.66, abs=0.01)
    assert "--crs EPSG:32754" in document.warnings[0]


# Bern's old observatory, the origin of the Swiss grid, as swisstopo gives it in WGS84.
BERN = near(46.951083, 7.438637, 2)


@pytest.mark.parametrize(
    "text",
    [
        "E,N\n2600000,1200000",
        "Ost;Nord\n2'600'000.00;1'200'000.00",
        "Y,X\n2600000,1200000",
        "A,2600000.0,1200000.0",
        "A,2600000,1200000",
        "WKT\nPOINT (2600000.5 1200000.5)",
        "name,lat,lon\nA,46.951083,7.438637",
    ],
)
def test_a_named_grid_is_read_whichever_way_round_its_axes_are_written(text):
    assert place_of(text, crs="EPSG:2056") == BERN


@pytest.mark.parametrize(
    ("headings", "signs"),
    [
        ("Latitud Sur,Longitud Oeste", (-1, -1)),
        ("Latitude Nord,Longitude Ouest", (1, -1)),
        ("latitudine sud,longitudine est", (-1, 1)),
        ("Südliche Breite,Westliche Länge", (-1, -1)),
        ("Latitud (N),Longitud (O)", (1, -1)),
        ("Breite (N),Länge (O)", (1, 1)),
        ("Zuiderbreedte,Westerlengte", (-1, -1)),
        ("Южная широта,Западная долгота", (-1, -1)),
        ("Szerokość południowa,Długość zachodnia", (-1, -1)),
        ("Güney enlem,Bat\u0131 boylam", (-1, -1)),
        ("Lintang Selatan,Bujur Timur", (-1, 1)),
        ("南纬,西经", (-1, -1)),
        ("lat_S,lon_W", (-1, -1)),
        ("South,West", (-1, -1)),
        ("lat (N/S),lon (E/W)", (1, 1)),
        ("lat (south negative),lon (west negative)", (1, 1)),
    ],
)
def test_a_hemisphere_in_the_heading_gives_the_sign(headings, signs):
    assert place_of(f"{headings}\n12.5123,70.2567") == (12.5123 * signs[0], 70.2567 * signs[1])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y\n3.5,-20.1\n44.2,8.8\n-12.5,61.3", {}, "look like metres"),
        ("x,y\n3.51234,-20.12345\n44.21234,8.81234\n-12.51234,61.31234", {}, "look like metres"),
        ("x (m),y (m)\n0.5,0.25", {}, "look like metres"),
        ("E,N\n2600000,1200000", {}, "--crs"),
        ("E,N\n1200000,2600000", {"crs": "EPSG:2056"}, "look swapped"),
        ("E,N\n600000,200000", {"crs": "EPSG:2056"}, "outside CH1903"),
        ("E,N\n600000,200000", {"crs": "+init=a"}, "no code of a grid"),
        ("E,N\n600000,200000", {"crs": "EPSG:99999"}, "no coordinate system"),
        ("zone,E,N\n17,630084,4833438", {}, "no hemisphere; give --crs EPSG:32617"),
        ("zone,E,N\n17P,630084,4833438", {}, "not in UTM's band P"),
        ("mgrs\n17TPJ300843343", {}, "no MGRS"),
        ("mgrs\n17T PJ 3008 433438\n17TPJ3008433438", {}, "line 2"),
        ("lat,lon (O)\n12.5,70.2", {}, "east or west"),
        ("lat,lon\n437733N,0792313W", {}, "is not degrees"),
    ],
)
def test_what_cannot_be_placed_is_refused_with_the_cause(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_stops_across_a_continent_get_a_warning_with_the_likely_cause():
    assert (
        "metres that were taken for degrees" in read("3.5,-20.1\n44.2,8.8\n-12.5,61.3").warnings[0]
    )
    towns = "lat,lon\n48.137,11.575\n49.453,11.077\n50.110,8.682\n48.775,9.182"
    assert "a whole region" in read(towns).warnings[0]


def test_rows_with_no_position_are_named_and_empty_ones_passed_over():
    text = (
        "name,lat,lon,seen\nsoon,,,no\nA,5.1,6.1,no\n,,,no\nlost,0,0,no\nB,5.2,6.2,no\nC,n/a,n/a,"
    )
    document = read(text)
    assert [stop.id for stop in stops_of(document)] == ["A", "B"]
    assert document.warnings == ("left out, as they have no position: 'soon', 'lost', 'C'",)
    pins = collection(feature("Point", [6, 5], name="A"), feature("Point", [0, 0], name="lost"))
    assert "'lost'" in read(pins).warnings[0]
