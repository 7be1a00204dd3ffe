"""What a column's heading, or the name of a pin's property, says that it holds."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from planner.errors import InputError
from planner.formats.text import listed, quoted
from planner.formats.text.quantities import KILOGRAMS, METRES, SECONDS


def words_of(heading: str) -> list[str]:
    """The words in lower case and without accents."""
    spaced = re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", " ", heading[:80])
    spaced = spaced.replace("ł", "l").replace("\u0131", "i")
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", "".join(letters)).casefold())


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Headings that may stand over degrees or over metres.
_NORTHINGS = "y north northing ycoord norte nord hochwert south sur sud sul n"
_EASTINGS = "x east easting xcoord este leste est ost rechtswert west oeste ouest ovest e"
# Headings that hold the sign.
_SOUTH_LATITUDES = "zuiderbreedte sudbreite 南纬 南緯 남위"
_WEST_LONGITUDES = "westerlengte westlange 西经 西経 西經 서경"
# Headings as common for the ground's elevation as for a flight's altitude.
_LEVELS = "altitud altitudine высота 高度 고도 z"
_HEIGHTS = "height hohe hoehe hoogte hauteur altura altezza wysokosc hgt"
# Each role's headings, best first.
_HEADINGS = {
    "lat": "lat latitude latitud latitudine lattitude breite breitengrad breedte breedtegraad "
    "szerokosc enlem lintang широта 纬度 緯度 위도 北纬 北緯 북위 "
    f"noorderbreedte {_SOUTH_LATITUDES} {_NORTHINGS}",
    "lon": "lon longitude lng long longitud longitudine longtitude lange laenge langengrad "
    "laengengrad lengte lengtegraad dlugosc boylam bujur долгота 经度 経度 經度 경도 "
    f"东经 東経 東經 동경 oosterlengte {_WEST_LONGITUDES} {_EASTINGS}",
    "position": "coordinates coordinate coords latlon latlng latlong position mgrs usng utm "
    "gridref gridreference location gps wkt geometry geom koordinaten coordenadas coordonnees",
    "zone": "zone gridzone huso fuso fuseau zona",
    "name": "name id label title nom nombre nome naam nazwa bezeichnung название имя 名称 名前 "
    "이름 stop site waypoint wp point",
    "alt": f"alt altitude agl flughohe flughoehe vlieghoogte {_LEVELS}",
    "above": "above",
    "structure": _HEIGHTS,
    "elevation": "elevation ele elev amsl msl asl elevacion elevacao cota gelandehohe 海拔 標高",
    "hold": "hold holdtime dwell wait delay loiter hover wartezeit standzeit verweildauer espera "
    "attente service servicetime servicezeit serviceduration servicio stay duration",
    "priority": "priority prio prioritat prioritaet prioridad priorite prioridade приоритет",
    "deadline": "deadline due duedate frist latest windowend twend",
    "urgent": "urgent",
    "earliest": "earliest notbefore windowstart twstart ready",
    "deliver": "deliver demand delivery drop",
    "collect": "collect pickup",
    "after": "after",
    "actions": "actions action",
    "heading": "heading yaw",
    "pitch": "gimbalpitch pitch gimbal tilt",
}
ROLES = tuple(_HEADINGS)
UNITS: Mapping[str, Mapping[str, float]] = {
    **dict.fromkeys(("alt", "elevation", "structure"), METRES),
    **dict.fromkeys(("hold", "deadline", "earliest"), SECONDS),
    **dict.fromkeys(("deliver", "collect"), KILOGRAMS),
}
_RANKS = {
    word: (role, rank)
    for role, headings in _HEADINGS.items()
    for rank, word in enumerate(headings.split())
}
# Words that may stand beside a heading and leave its meaning alone.
_NEUTRAL = _set(
    "deg degrees dd decimal wgs gps utm time tiempo de flight rel relative agl above ground level "
    "takeoff uber grund home point wp waypoint stop in"
).union(METRES, SECONDS, KILOGRAMS)
# Without a unit, these may head anything.
_NEED_A_UNIT = _set("service servicio stay duration latest ready delivery drop pickup")
_GRID_AXES = _set(f"{_NORTHINGS} {_EASTINGS}")
_DIRECTIONS = _GRID_AXES - _set("x y northing easting xcoord ycoord hochwert rechtswert")
_FROM_THE_SEA = _set("amsl msl asl sea ground terrain absolute gps msnm nn nhn")
_FLIGHT = _set("flight fly flying drone uav vuelo voo vol volo takeoff rel relative waypoint wp")
_DECOYS = _set("poi roi home lookat")
_STRUCTURES = _set(
    "tower mast turbine pylon pole tree building structure obstacle chimney antenna crane torre "
    "turm pylone"
)
_OTHER_NAMES = _STRUCTURES | _set("station estacion plot asset customer")
_TOPS = _set("total tip max overall top")
_HUBS = _set("hub nabe naben moyeu buje")
# The last two are the United States Wind Turbine Database's.
_GLUED_HEIGHT = re.compile(
    r"(hub|naben|gesamt|mast|turm|bau|tip|total|tower|tree)(?:height|hoe?he)"
)
_TURBINE_FIELDS = {"t ttlh": ["total", "height"], "t hh": ["hub", "height"]}
_GLUED = re.compile(r"(lat|lon|lng|alt)(?:itude|gitude)?(deg|degrees|dd|m|meters|metres|ft|feet)")
_GLUED_NAME = re.compile(r"id(?!le)\w+|\w+(?<!file)name")
_ROW_NUMBER = re.compile(r"n\s*[°º.]", re.I)
_SIGNS = {
    "lat": re.compile(
        r"\b(s|south\w*|sur|sud|sul|suedlich\w*|sudlich\w*|zuid\w*|poludniow\w*|guney|selatan|ls"
        r"|южн\w*|ю|sudbreite)\b|南|남위"
    ),
    "lon": re.compile(
        r"\b(w|west\w*|oeste|ouest|ovest|zachod\w*|bati|barat|bb|запад\w*|з)\b|西|서경"
    ),
}
_BOTH_WAYS = re.compile(r"\w\s*/\s*\w|[+-]\s*(=|ve\b|for\b)|negativ", re.I)


class Meaning(NamedTuple):
    """A heading's role, and how well it fits: lower is better."""

    role: str
    rank: int


def scale_of(heading: str, role: str) -> float:
    """The size of the unit that a heading names."""
    units = UNITS.get(role, {})
    return next((units[word] for word in reversed(_split(heading)) if word in units), 1.0)


def _split(heading: str) -> list[str]:
    """The words, with those that a role spells as one joined, and some glued ones parted."""
    words = words_of(heading)
    if " ".join(words) in _TURBINE_FIELDS:
        return _TURBINE_FIELDS[" ".join(words)]
    for end in range(len(words), 0, -1):
        joined, rest = "".join(words[:end]), words[end:]
        if joined in _RANKS and _NEUTRAL.issuperset(rest):
            return [joined, *rest]
    if len(words) == 1 and (glued := _GLUED.fullmatch(words[0])):
        return list(glued.groups())
    if words and (glued := _GLUED_HEIGHT.fullmatch(words[0])):
        return [glued[1].replace("gesamt", "total"), "height", *words[1:]]
    return words


@lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning | None:
    words = _split(heading)
    if len(words) == 1 and (words[0] in _OTHER_NAMES or _GLUED_NAME.fullmatch(words[0])):
        return Meaning("name", 150)
    known = [word for word in words if word in _RANKS]
    if not known or (_DECOYS.intersection(words) and "above" not in words):
        return None
    if _set(_HEIGHTS).intersection(words):
        return _height_meaning(words)
    word = min(
        known, key=lambda it: (it in _NEUTRAL, it == "above", it in _DIRECTIONS, _RANKS[it][1])
    )
    role, rank = _RANKS[word]
    others = set(words) - {word} - _NEUTRAL
    if role == "alt" and _FROM_THE_SEA.intersection(words) and not is_above_ground(heading):
        role, others = "elevation", set()
    if word in _NEED_A_UNIT and not {*UNITS[role], *["time"] * (UNITS[role] is SECONDS)} & {*words}:
        return None
    if (role == "above" and len(words) > 1) or (word == "n" and _ROW_NUMBER.match(heading)):
        return None
    # `tower_lat` is a latitude and `pond_id` a name, but `hold_reason` is no wait.
    exact = role not in ("lat", "lon", "name") or len(word) == 1 or word in _DIRECTIONS
    if others and exact:
        return None
    return Meaning(role, rank + 100 * bool(others) + 200 * (word in _GRID_AXES))


def _height_meaning(words: Sequence[str]) -> Meaning | None:
    """A height is that of whatever stands there, unless its heading says otherwise."""
    others = set(words) - _set(_HEIGHTS)
    if others & _HUBS:
        return Meaning("structure", 3)
    if others & (_STRUCTURES | _TOPS):
        return Meaning("structure", 0 if others & _TOPS else 1)
    if others & _FROM_THE_SEA and not is_above_ground(" ".join(words)):
        return Meaning("elevation", 50)
    if others & _FLIGHT or "above" in others or is_above_ground(" ".join(words)):
        return Meaning("alt", 4)
    return Meaning("structure", 2) if others <= _NEUTRAL | {"bau"} else None


def is_above_ground(heading: str) -> bool:
    return bool(
        re.search(r"agl\b|above (the )?(ground|terrain)|uber grund", " ".join(words_of(heading)))
    )


def may_be_the_ground(heading: str) -> bool:
    return bool(_set(_LEVELS) & set(_split(heading))) and not is_flight_height(heading)


def is_flight_height(heading: str) -> bool:
    return bool(_FLIGHT.union(("flughohe", "flughoehe", "vlieghoogte")) & set(_split(heading)))


def is_bare_height(heading: str) -> bool:
    """Whether a structure's height might as well be the flight's."""
    return meaning(heading) == Meaning("structure", 2)


def is_hub_height(heading: str) -> bool:
    return meaning(heading) == Meaning("structure", 3)


def is_grid_axis(heading: str) -> bool:
    return (found := meaning(heading)) is not None and found.rank >= 200


def hemisphere_in(heading: str, role: str) -> str:
    """`S` or `W` if the heading of a latitude or a longitude gives that sign, or else nothing."""
    words = words_of(re.sub(r"(?i)deg(rees?)?\s*/\s*s", "", heading))
    if _BOTH_WAYS.search(heading) or "northing" in words or "easting" in words:
        return ""
    if role == "lon" and "o" in words:
        # O is the west in Romance languages, and the east in Germanic ones.
        if words[0] in ("lon", "long", "lng"):
            raise InputError(f"the O in {quoted(heading)} may be east or west; write E or W")
        return "W" if any(word.startswith("longitud") for word in words) else ""
    return {"lat": "S", "lon": "W"}[role] if _SIGNS[role].search(" ".join(words)) else ""


def roles_of(headings: Iterable[str]) -> dict[str, int]:
    """The best column for each role that has one."""
    headings = list(headings)
    found = [(it.rank, k, it.role) for k, text in enumerate(headings) if (it := meaning(text))]
    roles = {role: index for _, index, role in sorted(found, reverse=True)}
    if "actions" not in roles:  # They only aim a photo.
        roles = {role: k for role, k in roles.items() if role not in ("heading", "pitch")}
    if "alt" in roles and "structure" not in roles and _measures_structures(headings, roles["alt"]):
        roles["structure"] = roles.pop("alt")
    return roles


def _measures_structures(headings: Sequence[str], column: int) -> bool:
    """In a list of towers, `AGL` is how tall each is."""
    words = set(words_of(headings[column]))
    if words & (_FLIGHT | {"alt", "altitude"}) or not is_above_ground(headings[column]):
        return False
    return any(_STRUCTURES.intersection(words_of(heading)) for heading in headings)


def chosen_roles(choices: Sequence[str], headings: Sequence[str]) -> dict[str, int | None]:
    """What `--columns` asks: `ROLE=HEADING`, `ROLE=NUMBER`, `ROLE=` for none, or roles in order."""
    folded = [heading.casefold() for heading in headings]
    roles: dict[str, int | None] = {}
    for index, choice in enumerate(choices):
        role, named, column = (part.strip() for part in choice.casefold().partition("="))
        if role in ("", "-") and not named:
            continue
        if role not in ROLES and (found := meaning(role)):
            role = found.role
        if role not in ROLES:
            raise InputError(f"--columns: {quoted(role)} is none of {', '.join(ROLES)}")
        if not named or not column:
            roles[role] = None if named else index
        elif column in folded:
            roles[role] = folded.index(column)
        elif re.fullmatch("[1-9][0-9]{0,4}", column):
            roles[role] = int(column) - 1
        else:
            there = f"; there are {listed(list(headings), 12)}" if headings else ""
            raise InputError(f"--columns: no column is called {quoted(column)}{there}")
    return roles
