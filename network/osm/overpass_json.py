"""Maps in the JSON that Overpass and the OpenStreetMap API write, turned into OSM XML."""

import re
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import quoteattr

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CORNERS = ("minlat", "minlon", "maxlat", "maxlon")


def as_xml(reply: dict[str, Any]) -> bytes:
    """The same map. Raises `KeyError`, `TypeError` or `AttributeError` if it is malformed."""
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    if "bounds" in reply:
        lines.append(f"<bounds {_attributes(reply['bounds'], *_CORNERS)}/>")
    lines += map(_element, _with_geometry(reply["elements"]))
    return _NOT_IN_XML.sub("", "\n".join([*lines, "</osm>\n"])).encode()


def _with_geometry(elements: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The elements of a map, and the nodes that `out geom` gives only inside their ways."""
    known = {element["id"] for element in elements if element["type"] == "node"}
    for element in elements:
        for node, at in zip(element.get("nodes", ()), element.get("geometry", ()), strict=False):
            if at and node not in known:
                known.add(node)
                yield {"type": "node", "id": node} | at
        if element["type"] in ("node", "way", "relation"):
            yield element


def _attributes(values: dict[str, Any], *names: str) -> str:
    return " ".join(f"{name}={quoteattr(str(values[name]))}" for name in names)


def _element(element: dict[str, Any]) -> str:
    kind = element["type"]
    inside = [f'<nd ref="{int(node)}"/>' for node in element.get("nodes", ())]
    inside += [
        f"<member {_attributes({'role': ''} | member, 'type', 'ref', 'role')}/>"
        for member in element.get("members", ())
    ]
    inside += [
        f"<tag {_attributes({'k': key, 'v': value}, 'k', 'v')}/>"
        for key, value in element.get("tags", {}).items()
    ]
    own = _attributes(element, "id", *(name for name in ("lat", "lon") if name in element))
    return f"<{kind} {own}>{''.join(inside)}</{kind}>"
