"""Map files before their elements are read: their format, and what osmium does not tell of them."""

import bz2
import gzip
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import osmium.io
import shapely

from ..errors import InputError
from ..geometry import Shape
from .overpass_json import as_xml

MAX_FILE_MB = 500
MAX_XML_MB = 2000
"""Once decompressed."""
MAX_JSON_MB = 300
_DELETED = re.compile(rb"<(node|way|relation)\s[^>]*\baction=[\"']delete[^>]*>")
_REMARK = re.compile(rb"<remark>\s*(runtime error[^<]{0,200})")
_BOUNDS = re.compile(rb"<bounds?\s[^>]*>")
_MISTAKEN = {
    rb'^\W*\{.*"Feature(Collection)?"': "is GeoJSON, which does not say where streets join",
    rb"^(PK\x03\x04|\xfd7zXZ|7z\xbc)": "is an archive, which must be unpacked first",
    rb"<osmChange[\s>]": "is a list of changes to a map",
    rb"(?i)<html[\s>]": "is a web page, so its download probably failed",
}


@dataclass
class MapFile:
    """An OpenStreetMap file that osmium can read."""

    path: Path
    format: str
    xml: bytes | None = None
    """What a JSON file was turned into."""
    deleted: set[tuple[str, int]] = field(default_factory=set)
    """What an editor marked as deleted."""
    boxes: list[Shape] = field(default_factory=list)
    """The bounds in an XML file. JOSM writes one for each download, and osmium gives the first."""

    def source(self) -> Any:
        if self.xml is not None:
            return osmium.io.FileBuffer(self.xml, "osm")
        return osmium.io.File(str(self.path.resolve()), self.format)

    def scan(self, pieces: Iterable[bytes]) -> None:
        """Look through the XML. Refuses an export that its server cut short."""
        for piece in pieces:
            if b"<remark>" in piece and (remark := _REMARK.search(piece)):
                raise _partial(self.path, remark[1].decode(errors="replace"))
            # A way or relation has bounds of its own in an export with `out bb`.
            head = re.split(rb"<(?:way|relation)\s", piece, maxsplit=1)[0]
            if b"<osm" in piece and b"<bound" in head:
                self.boxes += filter(None, map(_box, _BOUNDS.findall(head)))
            for element in _DELETED.finditer(piece) if b"action=" in piece else ():
                if number := re.search(rb"\sid=[\"'](-?\d+)", element[0]):
                    self.deleted.add((element[1][:1].decode(), int(number[1])))


def open_map(path: Path) -> MapFile:
    """Prepare a file of any format but GraphML."""
    file = MapFile(path, file_format(path))
    if file.format == "json":
        file.xml = _from_json(path)
        file.scan([file.xml])
    elif file.format != "pbf":
        file.scan(read_bytes(path, MAX_XML_MB))
    return file


def _partial(path: Path, said: str) -> InputError:
    return InputError(
        f"{path} is a partial export: the server said {said.strip()!r}. Export it again."
    )


def _from_json(path: Path) -> bytes:
    content = b"".join(read_bytes(path, MAX_JSON_MB))
    try:
        reply = json.loads(content)
        if (remark := str(reply.get("remark", ""))).startswith("runtime error"):
            raise _partial(path, remark[:200])
        return as_xml(reply)
    except (KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(f"it is not laid out as Overpass writes it: {error!r}") from None


def _box(element: bytes) -> Shape | None:
    """From `<bounds minlat=...>`, or from Osmosis's `<bound box="south,west,north,east">`."""
    given = dict(re.findall(rb"(\w+)=[\"']([^\"']*)", element))
    corners = [given.get(name, b"") for name in (b"minlat", b"minlon", b"maxlat", b"maxlon")]
    try:
        south, west, north, east = map(
            float, given[b"box"].split(b",") if b"box" in given else corners
        )
    except ValueError:
        return None
    sound = -90 <= south < north <= 90 and -180 <= west < east <= 180
    return shapely.box(west, south, east, north) if sound else None


def file_format(path: Path) -> str:
    """`graphml`, `json`, or osmium's name for the format, judged from the content."""
    try:
        size_mb = path.stat().st_size / 1e6
        with _open(path) as file:
            start = file.read(4096)
        packing = _packing(path)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read the map: {reason}.") from None
    if size_mb > MAX_FILE_MB:
        raise InputError(
            f"{path} has {size_mb:,.0f} MB, and the limit for a map is {MAX_FILE_MB} MB. "
            "Cut out the downtown with `osmium extract`, or download it with `curbwise init`."
        )
    if b"OSMHeader" in start[:20] and not packing:
        return "pbf"
    text = start.replace(b"\0", b"")
    if b"<graphml" in text:
        return "graphml"
    if re.search(rb"<osm[\s>]", text):
        return "osm" + packing
    if re.search(rb'(?s)^\W*\{.*"elements" ?:', text):
        return "json"
    causes = (cause for sign, cause in _MISTAKEN.items() if re.search(sign, start, re.DOTALL))
    raise InputError(
        f"{path} {next(causes, 'is not a map' if start else 'is empty')}. Give an OpenStreetMap "
        "extract (.osm, .osm.gz, .osm.bz2, .osm.pbf, or Overpass's .json) or an OSMnx .graphml "
        "file."
    )


def _packing(path: Path) -> str:
    with path.open("rb") as file:
        return {b"\x1f\x8b": ".gz", b"BZ": ".bz2"}.get(file.read(2), "")


def _open(path: Path) -> IO[bytes] | gzip.GzipFile:
    return {".gz": gzip.open, ".bz2": bz2.open, "": open}[_packing(path)](path, "rb")


def read_bytes(path: Path, limit_mb: int) -> Iterator[bytes]:
    """A file's content, decompressed, in pieces that end between XML elements."""
    total, rest = 0, b""
    with _open(path) as file:
        while piece := file.read(1 << 22):
            total += len(piece)
            if total > limit_mb * 1e6:
                raise InputError(f"{path} holds over {limit_mb:,} MB of text, which is the limit.")
            whole, bracket, rest = (rest + piece).rpartition(b"<")
            yield whole if bracket else rest
            rest = bracket + rest if bracket else b""
    yield rest
