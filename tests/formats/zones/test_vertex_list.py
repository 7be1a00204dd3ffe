import pytest

from planner.mission.model import Home
from tests.formats.samples import (
    read_as_zones,
)

RING = [[8.0, 47.0], [8.2, 47.0], [8.2, 47.2], [8.0, 47.2], [8.0, 47.0]]
POLY = "".join(f"{lat} {lon}\n" for lon, lat in RING)
INSIDE, OUTSIDE = Home(47.1, 8.1), Home(47.1, 8.3)


@pytest.mark.parametrize(
    "text", [POLY, POLY.replace(".", ","), "My field\n" + POLY.replace(" ", ",")]
)
def test_a_poly_keeps_in_if_it_holds_home_and_says_so(text):
    inside, outside = (read_as_zones(text, home=home) for home in (INSIDE, OUTSIDE))
    assert inside.zones[0].polygon == ((47, 8), (47, 8.2), (47.2, 8.2), (47.2, 8))
    assert inside.zones[0].keep_in and "keep-in" in inside.notes[0]
    assert not outside.zones[0].keep_in and "keep-out" in outside.notes[0]


def test_a_poly_across_the_180th_meridian_holds_only_what_is_inside_it():
    text = "-17 179.9\n-17 -179.9\n-16 -179.9\n-16 179.9\n"
    homes = [Home(-16.5, -179.95), Home(-16.5, 179.95), Home(-16.5, 0.0), Home(-16.5, 179.0)]
    assert [read_as_zones(text, home=at).zones[0].keep_in for at in homes] == [1, 1, 0, 0]


def test_a_fences_return_point_is_no_vertex():
    (zone,) = read_as_zones("47.1 8.1\n" + POLY).zones
    assert zone.keep_in and zone.polygon == read_as_zones(POLY).zones[0].polygon
