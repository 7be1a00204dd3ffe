"""EUROCAE's ED-269: a list of zones, each with volumes that have a `horizontalProjection`."""

from collections.abc import Iterator
from typing import Any

from planner.formats.input_file import InputFile
from planner.formats.maps import geojson
from planner.formats.maps.features import Feature
from planner.formats.text.json_tree import Object, as_list, as_object

_LISTS = ("features", "uaszonelist", "uaszones", "zones")
_FIRST_FEW = 20


def _zones(tree: Any) -> list[Any]:
    if isinstance(tree, list):
        return tree
    lists = (it for key, it in tree.items() if key.lower() in _LISTS and isinstance(it, list))
    return next(lists, [tree])


def _volumes(zone: Any) -> list[Any]:
    keys = (key for key in (zone if isinstance(zone, dict) else ()) if key.lower() == "geometry")
    volumes = zone[key] if (key := next(keys, None)) else None
    return volumes if isinstance(volumes, list) else [] if volumes is None else [volumes]


def recognises(file: InputFile) -> bool:
    zones = [] if file.json is None else _zones(file.json)[:_FIRST_FEW]
    volumes = (volume for zone in zones for volume in _volumes(zone) if isinstance(volume, dict))
    return any("horizontalprojection" in map(str.lower, volume) for volume in volumes)


def features(file: InputFile) -> list[Feature]:
    return geojson.features_of([*_as_geojson(_zones(file.json))])


def _as_geojson(zones: list[Any]) -> Iterator[Object]:
    """A feature for each volume, with the zone's fields and the volume's as its properties."""
    for index, zone in enumerate(zones):
        where = f"zone {index + 1}"
        fields = {"restriction": "PROHIBITED", **as_object(zone, where, "restriction")}
        for volume in as_list(_volumes(zone), f"{where}: geometry") or [{}]:
            as_object(volume, f"{where}: geometry", "horizontalProjection")
            shape = volume.get("horizontalProjection")
            if isinstance(shape, dict) and "radius" in as_object(shape, where, "radius", "center"):
                # Publishers give metres even where heights are in feet, and that is the larger.
                centre = shape.get("center", shape.get("coordinates"))
                shape = {"type": "Point", "coordinates": centre, "radius": shape["radius"]}
            yield {"type": "Feature", "properties": {**fields, **volume}, "geometry": shape}
