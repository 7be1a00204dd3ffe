"""XML within limits and with no entities, as a tree of lower-case tags without their prefixes."""

from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from planner.errors import InputError
from planner.formats import limits

_LINE = " line"  # No attribute's name holds a space.


class _Tags(dict[str, str]):
    def __init__(self, keep_case: bool) -> None:
        self._keep_case = keep_case

    def __missing__(self, name: str) -> str:
        bare = name.rpartition(":")[2]
        tag = self[name] = bare if self._keep_case else bare.lower()
        return tag


def _refuse_entities(*_: object) -> NoReturn:
    raise InputError("declares XML entities, which are never expanded; remove its DOCTYPE")


def load_xml(text: str, *, verbatim: bool = False, keep_case: bool = False) -> Element:
    """The root. A `verbatim` tree keeps its tags as spelt and has no lines, and is built faster."""
    limits.require_at_most(text.count("<") - text.count("</"), limits.ELEMENTS, "elements")
    body = text.lstrip()
    lines_above = text.count("\n", 0, len(text) - len(body))
    builder, tags, depth = TreeBuilder(), _Tags(keep_case), 0
    parser = expat.ParserCreate("utf-8")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.NESTING:
            raise InputError(limits.TOO_DEEP)
        if attributes:
            attributes = {tags[key]: value for key, value in attributes.items()}
        attributes[_LINE] = str(parser.CurrentLineNumber + lines_above)
        builder.start(tags[name], attributes)

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tags[name])

    parser.buffer_text = True
    parser.StartElementHandler = builder.start if verbatim else start
    parser.EndElementHandler = builder.end if verbatim else end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_entities
    try:
        parser.Parse(body.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno + lines_above}: this is not valid XML "
            f"({expat.ErrorString(error.code)}); mend it or export the file again"
        ) from None
    return builder.close()


def where(element: Element) -> str:
    return f"line {element.attrib.get(_LINE, '?')}"


def text_of(element: Element, tag: str) -> str:
    """The text of the first child with this tag, or nothing."""
    return (element.findtext(tag) or "").strip()
