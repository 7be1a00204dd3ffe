"""A search of an area, with a sighting in the middle."""

from itertools import pairwise

from shapely import LineString, box

FIELD = box(-80, 40, 80, 240)
SWATH_M = 40
SIGHTING = {"sighting": (0, -60)}


def test_a_search_goes_on_after_a_sighting_and_covers_its_area(rig, drone):
    outline = [rig.lat_lon(place) for place in FIELD.exterior.coords[:-1]]
    rig.request("add_areas", areas=[{"id": "field", "polygon": outline, "swath_m": SWATH_M}])
    drone.take_off()
    rig.wait_for_status(
        "a part to be searched", lambda s: s.areas[0].covered_percent > 40, speedup=15
    )
    rig.request("add_stops", stops=[stop | {"urgent": True} for stop in rig.stops(SIGHTING)])
    rig.fly_to_the_end()
    assert drone.track.passed(SIGHTING) == ["sighting"]
    legs = pairwise(drone.track)
    missed = FIELD
    for start, end in legs:
        missed -= LineString([start.place, end.place]).buffer(SWATH_M / 2)
    covered_percent = 100 * (1 - missed.area / FIELD.area)
    assert covered_percent >= 99
    assert abs(rig.daemon.status().areas[0].covered_percent - covered_percent) < 2
    assert drone.track.ends_at_home
