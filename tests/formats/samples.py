"""One small valid file of each format, and short ways to read and fly one."""

import io
import json
import zipfile

import openpyxl
import shapefile
from pyproj import CRS

from planner.formats.document import ReadOptions
from planner.formats.reading import read_bytes, read_zone_bytes
from planner.mission.assemble import WAY_HOME, assemble, take_off
from planner.mission.commands import flown_path
from planner.mission.model import Stop
from planner.mission.plan import Flight, Totals

PLACES = [("Café", 47.125, 8.25, 30), ("Mast", 47.11, 8.26, 45.5), ("Roof", 47.13, 8.27, 60)]


def csv_text(places=PLACES):
    return "name,lat,lon,alt\n" + "".join(",".join(map(str, place)) + "\n" for place in places)


def kml_text(places=PLACES):
    pins = "".join(
        f"<Placemark><name>{name}</name><Point><altitudeMode>relativeToGround</altitudeMode>\n"
        f"<coordinates>{lon},{lat},{alt}</coordinates></Point></Placemark>\n"
        for name, lat, lon, alt in places
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<kml><Document>\n{pins}</Document></kml>\n'


def gpx_text(places=PLACES):
    points = "".join(
        f'<wpt lat="{lat}" lon="{lon}"><name>{name}</name>\n'
        f"<extensions><alt>{alt}</alt></extensions></wpt>\n"
        for name, lat, lon, alt in places
    )
    return f"<gpx>\n{points}</gpx>\n"


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    tree = {"type": "FeatureCollection", "features": features, **members}
    return json.dumps(tree, indent=1, ensure_ascii=False)


def geojson_text(places=PLACES):
    return collection(*(feature("Point", [x, y], name=name, alt=z) for name, y, x, z in places))


def record(command, *params, label=1, frame=3):
    params = [*params, *[0] * (7 - len(params))]
    fields = {"autoContinue": True, "command": command, "doJumpId": label, "frame": frame}
    return {**fields, "params": params, "type": "SimpleItem"}


def plan_tree(records, **members):
    mission = {"items": records, "plannedHomePosition": [47.1, 8.2, 400], "firmwareType": 12}
    return {"fileType": "Plan", "version": 1, "mission": {**mission, "version": 2}, **members}


def plan_text(places=PLACES):
    records = [record(16, 0, 0, 0, None, *at[1:], label=k) for k, at in enumerate(places, 1)]
    circle = {"circle": {"center": [47.2, 8.3], "radius": 50}, "inclusion": False}
    fence = {"circles": [circle], "polygons": [], "version": 2}
    rally = {"points": [[47.1, 8.21, 20]], "version": 2}
    tree = plan_tree([*records, record(177, 2, 1, label=0)], geoFence=fence, rallyPoints=rally)
    return json.dumps(tree, indent=1)


def wpl_text(places=PLACES):
    rows = [(0, 1, 0, 16, 0, 0, 0, 0, 47.1, 8.2, 400, 1)]
    rows += [(k, 0, 3, 16, 0, 0, 0, 0, *at[1:], 1) for k, at in enumerate(places, 1)]
    rows.append((len(rows), 0, 2, 177, 2, 1, 0, 0, 0, 0, 0, 1))
    return "QGC WPL 110\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows)


def tsplib_text(places=PLACES):
    head = f"TYPE: TSP\nDIMENSION: {len(places)}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    rows = (f"{k} {lat * 1000} {lon * 1000}\n" for k, (_, lat, lon, _) in enumerate(places, 1))
    return head + "".join(rows) + "EOF\n"


def wpml(tag, content):
    """DJI's elements, from a value or from a dictionary of children."""
    if isinstance(content, dict):
        content = "".join(wpml(*child) for child in content.items())
    return f"<wpml:{tag}>{content}</wpml:{tag}>\n"


def wpml_group(start, end, trigger, *actions, every=None):
    when = {"actionTriggerType": trigger} | ({"actionTriggerParam": every} if every else {})
    head = {"actionGroupId": start, "actionGroupStartIndex": start, "actionGroupEndIndex": end}
    head |= {"actionGroupMode": "sequence", "actionTrigger": when}
    parts = [wpml(*child) for child in head.items()]
    for k, (function, values) in enumerate(actions):
        action = {"actionId": k, "actionActuatorFunc": function, "actionActuatorFuncParam": values}
        parts.append(wpml("action", action))
    return wpml("actionGroup", "".join(parts))


def wpml_document(folder, **config):
    config = {"finishAction": "goHome", "droneInfo": {"droneEnumValue": 99}, **config}
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2" '
        f'xmlns:wpml="http://www.dji.com/wpmz/1.0.3"><Document>\n{wpml("missionConfig", config)}'
        f"<Folder>\n{wpml('templateId', 0)}{folder}</Folder></Document></kml>\n"
    )


def wpml_point(index, lat, lon, extra):
    point = f"<Point><coordinates>{lon},{lat}</coordinates></Point>"
    return f"<Placemark>{point}{wpml('index', index)}{extra}</Placemark>\n"


def wpml_text(places=PLACES, extras=None, mode="relativeToStartPoint", **config):
    """Waylines. `extras` holds more elements for a waypoint, by its index."""
    points = (
        wpml_point(k, lat, lon, wpml("executeHeight", alt) + (extras or {}).get(k, ""))
        for k, (_, lat, lon, alt) in enumerate(places)
    )
    head = wpml("executeHeightMode", mode) + wpml("autoFlightSpeed", 6)
    return wpml_document(head + "".join(points), **config)


def litchi_text(places=PLACES):
    head = "latitude,longitude,altitude(m),heading(deg),actiontype1,actionparam1,speed(m/s)\n"
    return head + "".join(f"{lat},{lon},{alt},90,1,0,4\n" for _, lat, lon, alt in places)


def shapefile_parts(shapes, names=None, kind="point", prj=4326, encoding="utf-8"):
    """The files of a shapefile, by name. A shape is the arguments of pyshp's method `kind`."""
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("NAME", "C", 20)
        writer.field("ALT", "N", 8, 2)
        for k, shape in enumerate(shapes):
            getattr(writer, kind)(*shape)
            writer.record(*(names[k] if names else (f"shape {k}", None)))
    files = {f"site.{suffix}": part.getvalue() for suffix, part in parts.items()}
    return files | ({"site.prj": CRS(prj).to_wkt("WKT1_ESRI").encode()} if prj else {})


def shapefile_zip(places=PLACES):
    shapes = [(lon, lat) for _, lat, lon, _ in places]
    return zipped(shapefile_parts(shapes, [(name, alt) for name, _, _, alt in places]))


def mission_text(places=PLACES):
    """Version 1 of QGroundControl's `.mission`."""

    def item(label, command, *coordinate, param1=0):
        params = {"param1": param1, "param2": 0, "param3": 0, "param4": 0}
        fields = {"id": label, "command": command, "frame": 3, "type": "missionItem"}
        return {**fields, **params, "coordinate": coordinate, "autoContinue": True}

    items = [item(k, 16, *at[1:]) for k, at in enumerate(places, 1)]
    items.append(item(len(items) + 1, 177, 0, 0, 0, param1=2))
    home = item(0, 16, 47.1, 8.2, 400)
    tree = {"MAV_AUTOPILOT": 3, "version": "1.0", "items": items, "plannedHomePosition": home}
    return json.dumps(tree, indent=1)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED, 1)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


TEXTS = {
    "csv": csv_text(),
    "kml": kml_text(),
    "gpx": gpx_text(),
    "geojson": geojson_text(),
    "plan": plan_text(),
    "waypoints": wpl_text(),
    "dji": wpml_text(extras={0: wpml_group(0, 1, "multipleTiming", ("takePhoto", {}), every=2)}),
    "mission": mission_text(),
    "litchi": litchi_text(),
    "tsplib": tsplib_text(),
    "matrix": ",A,B,C\nA,0,5,7.5\nB,4,0,inf\nC,12,3,0\n",
}


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_bytes("job", content, ReadOptions(**options))


def read_as_zones(text, name="zones", **options):
    return read_zone_bytes(name, text.encode(), ReadOptions(**options))


def stops_of(document):
    return [*filter(None, [document.base]), *document.mission.stops]


def places_of(document):
    return [(stop.id, stop.lat, stop.lon, stop.alt) for stop in stops_of(document)]


def flight_of(document, steps=None, detours=(), sortie=0):
    mission = document.mission
    steps = mission.steps if steps is None else steps
    ends = {} if mission.drawn else {"prefix": take_off(mission.home, 30), "suffix": WAY_HOME}
    built = assemble(mission, steps, detours=detours, **ends)
    ids = tuple(step.id for step in steps if isinstance(step, Stop))
    path = flown_path(built.items, mission.home)
    return Flight(0, sortie, ids, (), built.items, built.owners, path, Totals())
