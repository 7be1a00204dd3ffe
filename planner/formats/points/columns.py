"""Which column, or which property of a pin, means what; and the values that they hold."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from planner.errors import InputError
from planner.formats.points.stops import Point
from planner.formats.text import listed, quoted
from planner.formats.text.quantities import METRES, SECONDS, amount

# Each role's headings, best first, without accents.
_HEADINGS = {
    "lat": "lat latitude latitud latitudine lattitude breite breitengrad breedte breedtegraad "
    "szerokosc enlem lintang широта 纬度 緯度 위도 y north northing ycoord",
    "lon": "lon longitude lng long longitud longitudine longtitude lange laenge langengrad "
    "laengengrad lengte lengtegraad dlugosc boylam bujur долгота 经度 経度 經度 경도 "
    "x east easting xcoord",
    "position": "coordinates coordinate coords latlon latlng latlong position location gps wkt "
    "geometry geom koordinaten coordenadas coordonnees",
    "name": "name id label title nom nombre nome naam nazwa bezeichnung название имя 名称 名前 "
    "이름 stop site waypoint wp point",
    "alt": "alt altitude agl altitud altura altitudine flughohe flughoehe hohe hoehe hoogte "
    "hauteur wysokosc высота 高度 고도 height z",
    "elevation": "elevation ele elev amsl msl asl elevacion 海拔 標高",
    "hold": "hold holdtime dwell wait delay loiter hover wartezeit espera attente",
    "priority": "priority prio prioritat prioritaet prioridad priorite prioridade приоритет",
    "deadline": "deadline due frist",
    "urgent": "urgent",
}
ROLES = tuple(_HEADINGS)
# Words that may stand beside a heading and leave its meaning alone.
_NEUTRAL = frozenset(
    {"deg", "degrees", "dd", "decimal", "wgs", "gps", "time", "flight", "rel", "relative", "agl"}
    | {"above", "ground", "level", "takeoff", "uber", "grund"}
    | {"home", "point", "wp", "waypoint", "stop", "in", *METRES, *SECONDS}
)
_FROM_THE_SEA = frozenset({"amsl", "msl", "asl", "sea", "ground", "terrain", "absolute", "gps"})
_DECOYS = frozenset({"poi", "roi", "home", "lookat"})
_YES = frozenset({"1", "true", "yes", "y", "x", "urgent"})
_NO = frozenset({"0", "false", "no", "n"})
_NOT_GIVEN = frozenset({"", "-", "n/a", "na", "nan", "null", "none"})
_FIELDS = {"hold": "hold_s", "deadline": "deadline_s"}
_LIMITS = {"hold": 65535.0, "priority": 1e9, "deadline": 1e9, "alt": 1e5, "elevation": 1e5}


class TableRow(NamedTuple):
    """A table's row, with its line number."""

    number: int
    cells: list[str]


class Meaning(NamedTuple):
    """A heading's role, how well it fits (lower is better), and the size of its unit."""

    role: str
    rank: int
    scale: float = 1.0


def words_of(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", " ", heading[:80]).replace("ł", "l")
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", "".join(letters)).casefold())


_RANKS = {
    word: (role, rank)
    for role, headings in _HEADINGS.items()
    for rank, word in enumerate(headings.split())
}
_GLUED = re.compile(r"(lat|lon|lng|alt)(?:itude|gitude)?(deg|degrees|dd|m|meters|metres|ft|feet)")


def scale_of(heading: str, role: str) -> float:
    units = METRES if role in ("alt", "elevation") else SECONDS
    return next((units[word] for word in reversed(words_of(heading)) if word in units), 1.0)


@lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning | None:
    words = words_of(heading)
    if "".join(words) in _RANKS:
        words = ["".join(words)]
    elif len(words) == 1 and (glued := _GLUED.fullmatch(words[0])):
        words = list(glued.groups())
    known = [word for word in words if word in _RANKS]
    if not known or (_DECOYS.intersection(words) and "above" not in words):
        return None
    word = min(known, key=lambda word: (word in _NEUTRAL, _RANKS[word][1]))
    role, rank = _RANKS[word]
    others = set(words) - {word} - _NEUTRAL
    if (
        role == "alt"
        and _FROM_THE_SEA.intersection(words)
        and "above ground" not in " ".join(words)
    ):
        role, others = "elevation", set()
    # `tower_lat` is a latitude and `pond_id` a name, but `tower_height` is no altitude.
    if others and (role not in ("lat", "lon", "name") or (role != "name" and len(word) == 1)):
        return None
    if role in ("lat", "lon") and word in ("north", "east", "northing", "easting", "x", "y"):
        rank += 200
    return Meaning(role, rank + 100 * bool(others), scale_of(" ".join(words), role))


def roles_of(headings: Iterable[str]) -> dict[str, int]:
    """The best column for each role that has one."""
    found = [
        (it.rank, index, it.role) for index, text in enumerate(headings) if (it := meaning(text))
    ]
    return {role: index for _, index, role in sorted(found, reverse=True)}


def chosen_roles(choices: Sequence[str], headings: Sequence[str]) -> dict[str, int | None]:
    """What `--columns` asks: `ROLE=HEADING`, `ROLE=NUMBER`, `ROLE=` for none, or roles in order."""
    folded = [heading.casefold() for heading in headings]
    roles: dict[str, int | None] = {}
    for index, choice in enumerate(choices):
        role, named, column = (part.strip() for part in choice.casefold().partition("="))
        if role in ("", "-") and not named:
            continue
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


def fill(
    point: Point, role: str, text: str, scale: float = 1.0, *, decimal_comma: bool = False
) -> None:
    """Give the point the value that a cell holds for a role other than its position."""
    if role == "name":
        # Our own CSV puts an apostrophe before a name that a spreadsheet would run as a formula.
        point.name = text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text
    elif (word := text.strip().lower()) in _NOT_GIVEN:
        return
    elif role == "urgent":
        if word not in _YES | _NO:
            raise InputError(f"urgent is {quoted(text)}; write yes or no")
        point.urgent = word in _YES
    elif role in _LIMITS:
        setattr(point, _FIELDS.get(role, role), _quantity(role, text, scale, decimal_comma))


def _quantity(role: str, text: str, scale: float, decimal_comma: bool) -> float:
    height = role in ("alt", "elevation")
    units = METRES if height else {} if role == "priority" else SECONDS
    try:
        value = amount(text, units, scale, decimal_comma=decimal_comma)
    except InputError as error:
        hint = " of seconds from the start" if role == "deadline" else ""
        raise InputError(f"{role}: {error}{hint} (--columns {role}= ignores the column)") from None
    if not (-_LIMITS[role] if height else 0) <= value <= _LIMITS[role]:
        raise InputError(f"{role} {quoted(text)} is negative or too large")
    return value


class Properties:
    """Reads the named values that GeoJSON, KML and GPX attach to a point.

    Points that are `named` by their format take no name from a property, unless asked to.
    """

    def __init__(self, choices: Sequence[str], keys: Iterable[str], *, named: bool) -> None:
        keys = list(keys)
        chosen = chosen_roles(choices, keys)
        roles = {**roles_of(keys), **chosen}
        if named and "name" not in chosen:
            roles.pop("name", None)
        self._uses = [
            (role, keys[index], scale_of(keys[index], role))
            for role, index in roles.items()
            if index is not None and index < len(keys) and role not in ("lat", "lon", "position")
        ]
        if "alt" not in chosen:
            # On a map, a feature's `height` is that of the tower or the tree.
            self._uses = [
                ("elevation" if words_of(key) == ["height"] else role, key, scale)
                for role, key, scale in self._uses
            ]

    def notes(self) -> list[str]:
        uses = ", ".join(f"{role} = {quoted(key)}" for role, key, _ in sorted(self._uses))
        return [f"properties: {uses} (--columns sets others)"] if uses else []

    def apply(self, point: Point, values: Mapping[str, object]) -> None:
        for role, key, scale in self._uses:
            if (value := values.get(key)) is not None:
                try:
                    fill(point, role, str(value), scale)
                except InputError as error:
                    if role != "elevation":
                        raise InputError(f"{point.where}: {error}") from None
