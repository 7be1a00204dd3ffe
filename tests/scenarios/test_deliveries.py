"""Parcels and photos: what a ground station sees the payload do, and where."""

import math

import pytest

from tests.scenarios.places import RING

DROP_M = 4
DROPS = {name: (*RING[name], DROP_M) for name in "abd"}
PAIR = {"lab": (*RING["c"], DROP_M), "ward": (-40, 120, DROP_M)}


def test_three_drops_and_a_pair_added_in_flight_are_each_made_at_their_place(rig, drone):
    release, grab = {"actions": [{"do": "release"}]}, {"actions": [{"do": "grab"}]}
    rig.request("load", stops=[each | release | {"deliver_kg": 0.1} for each in rig.stops(DROPS)])
    drone.take_off()
    lab, ward = rig.stops(PAIR)
    pair = [lab | grab | {"collect_kg": 0.1}, ward | release | {"after": "lab"}]
    rig.request("add_stops", stops=pair)
    rig.fly_to_the_end()
    places, done = DROPS | PAIR, {}
    for what, fix in drone.station.payload:
        (name,) = [name for name in places if math.dist(places[name][:2], fix.place) < 2]
        assert name not in done and fix.height_m == pytest.approx(DROP_M, abs=1)
        done[name] = what
    assert done == dict.fromkeys(places, "release") | {"lab": "grab"}
    assert list(done).index("lab") < list(done).index("ward")
    between = drone.track.away_from([(0, 0), *(place[:2] for place in places.values())], 12)
    assert between.lowest_m > 9 and drone.track.ends_at_home


def test_a_launch_before_the_advised_time_still_releases_within_the_window(rig, drone):
    (stop,) = rig.stops({"a": (240, 180)})
    rig.request("load", stops=[stop | {"earliest_s": 120, "actions": [{"do": "release"}]}])
    rig.clock.run(1)
    opens_at = drone.station.position.time_boot_ms / 1000 + rig.daemon.status().stops[0].earliest_s
    assert rig.daemon.status().vehicles[0].launch_in_s > 25
    drone.take_off()
    rig.clock.wait("the release", lambda: drone.station.payload)
    rig.fly_to_the_end()
    ((_, fix),) = drone.station.payload
    assert opens_at - 1 <= fix.time_s <= opens_at + 15
