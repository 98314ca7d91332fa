"""Starting a scenario from a map file, a place name or a box."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import shapely
import tomli_w

from ...network import City, InputError, build_city
from ...network.build import chosen_area, city_settings
from ...network.core.money import scaled
from ...network.osm.download import Servers, area_km2, download_map, find_place
from ...network.settings import CitySettings
from ..progress import note, say
from ..storage.new_files import new_files
from .supply import headline

_FILE_LIKE = re.compile(r"\.(osm|pbf|gz|bz2|xml|graphml|toml|json|geojson|zip)$|^[.~/\\]|\\", re.I)
_SCENARIO = """\
# A curbwise scenario. Paths start from this file's folder. Remove a # to change a setting.
#   curbwise supply {file}    lists the parking and maps what was assumed
#   curbwise run {file}       simulates it

seed = 0

[city]
{chosen}
# left_hand = {left_hand:<5}            # as judged from the map
# currency = "{currency}"             # of all amounts; the defaults follow it
# curb_fee_per_h = {city.curb_fee_per_h:<11} # where the map gives no amount
# garage_fee_per_h = {city.garage_fee_per_h}

[demand]
# drivers = 10000              # by default, sized to the parking supply

[learning]
# days = 100                   # in which drivers learn how best to search
"""
_CREDIT = "  # © OpenStreetMap contributors, under the ODbL"
_HINTS = {
    "box": "# box = [west, south, east, north] cuts a downtown out of a larger map, in degrees.",
    "inventory": '# inventory = "supply.csv"     # your own parking list, or an edited export',
}


def init_scenario(
    source: str | Path | None = None,
    out: str | Path = "scenario.toml",
    *,
    box: str | Sequence[float] | None = None,
    polygon: str | Path | None = None,
    radius_m: float | None = None,
    inventory: str | Path | Sequence[str | Path] | None = None,
    overpass_url: str | None = None,
    nominatim_url: str | None = None,
    timeout_s: float = 180.0,
    overwrite: bool = False,
    quiet: bool = False,
) -> Path:
    """Write a short scenario for a city, once it is known to build.

    A place, or a box or polygon with no map file, is downloaded and saved beside the scenario.

    Args:
        source: A map file or the name of a place.
        out: The scenario file, or a folder for `scenario.toml`.
        box: West, south, east and north, in degrees.
        polygon: A GeoJSON, GeoPackage or shapefile of the area.
        radius_m: Take a box this far each way from the place's centre, and not its outline.
        inventory: The city's own list of parking, or several such files.
        overpass_url: The server for maps, if not that of OSMnx's settings.
        nominatim_url: Likewise, for place names.
        timeout_s: The longest wait for each server.
        overwrite: Replace files of the same names.
        quiet: Print nothing.

    Returns:
        The scenario file.

    Raises:
        InputError: If the map cannot be read or downloaded, the arguments contradict each other, or
            a file exists and `overwrite` is off.
    """
    out = Path(out).expanduser()
    out = out if out.suffix.lower() == ".toml" else out / "scenario.toml"
    keys, place = _keys(source, box, polygon, inventory)
    if radius_m and not place:
        raise InputError("--radius-m goes with a place name. Leave it out, or give --box.")
    stem = "map" if out.stem == "scenario" else out.stem
    saved = {} if "map" in keys else {"map": f"{stem}.osm.pbf", "polygon": f"{stem}-area.geojson"}
    with new_files(out.parent, [out.name, *saved.values()], overwrite) as folder:
        if saved:
            servers = Servers(
                overpass_url, nominatim_url, timeout_s, lambda text: note(text, quiet=quiet)
            )
            files = {key: folder / name for key, name in saved.items()}
            keys = _download(keys, place, radius_m, files, servers, quiet)
        note("Reading the map...", quiet=quiet)
        city = build_city(city_settings(None, keys))
        text = _scenario_text(keys, city, out, folder)
        (folder / out.name).write_text(text, encoding="utf-8")
    if not quiet:
        notes = [f"Note: {text}" for text in city.notes]
        say(headline(city), *notes, f"Wrote {out}. Next: curbwise run {out}")
    return out


def _keys(source: Any, box: Any, polygon: Any, inventory: Any) -> tuple[dict[str, Any], str]:
    """The `[city]` keys that were given, and the place's name if there is one."""
    text, keys = str(source or "").strip(), {}
    if isinstance(source, Path) or _FILE_LIKE.search(text) or Path(text[:250]).is_file():
        keys["map"], text = Path(text).expanduser(), ""
    elif re.fullmatch(r"[-+\d\s,.]+", text) and text.count(".") > 1 and not box:
        box, text = text, ""
    if text and (box or polygon):
        raise InputError(f"There is no file {text!r}. A place name does not go with an area.")
    if not (keys or text or box or polygon):
        raise InputError('Name a map file or a place, as in "Kallio, Helsinki", or give --box.')
    if box:
        keys["box"] = _box(box)
    if polygon:
        keys["polygon"] = Path(polygon).expanduser()
    if inventory:
        named = [inventory] if isinstance(inventory, str | os.PathLike) else inventory
        files = [Path(file).expanduser() for file in named]
        keys["inventory"] = files if len(files) > 1 else files[0]
    return keys, text


def _box(box: str | Sequence[float]) -> list[float]:
    parts = re.split(r"[,;\s]+", box.strip("[]() ")) if isinstance(box, str) else box
    try:
        west, south, east, north = map(float, parts)
    except ValueError:
        raise InputError(
            f"--box {box}: write west,south,east,north in degrees, as in 24.93,60.16,24.96,60.18."
        ) from None
    return [west, south, east, north]


def _download(
    keys: dict[str, Any],
    place: str,
    radius_m: float | None,
    files: dict[str, Path],
    servers: Servers,
    quiet: bool,
) -> dict[str, Any]:
    """The keys, with the downloaded map and the area that it covers."""
    area = chosen_area(city_settings(None, keys))
    if area is None:
        area, full_name = find_place(place, radius_m, servers)
        note(f"Found {full_name}.", quiet=quiet)
        if area.equals(area.envelope):
            keys = {"box": list(area.bounds)} | keys
        else:
            files["polygon"].write_text(shapely.to_geojson(area), encoding="utf-8")
            keys = {"polygon": files["polygon"]} | keys
        keys = {"name": place} | keys
    note(f"Downloading {area_km2(area.envelope):,.1f} km² from OpenStreetMap...", quiet=quiet)
    download_map(area, files["map"], servers)
    return {"map": files["map"]} | keys


def _scenario_text(keys: dict[str, Any], city: City, out: Path, staging: Path) -> str:
    lines = []
    for key, value in keys.items():
        if key == "box":
            lines.append(f"box = {value}  # west, south, east, north")
            continue
        downloaded = isinstance(value, Path) and value.parent == staging
        if isinstance(value, Path):
            value = value.name if downloaded else _relative(value, out.parent)
        elif isinstance(value, list):
            value = [_relative(file, out.parent) for file in value]
        credit = _CREDIT if downloaded and key == "map" else ""
        lines.append(tomli_w.dumps({key: value}).strip() + credit)
    lines += [hint for key, hint in _HINTS.items() if key not in keys]
    return _SCENARIO.format(
        file=" ".join(out.name.split()),
        chosen="\n".join(lines),
        left_hand=str(city.left_hand).lower(),
        currency=city.currency or "EUR",
        city=scaled(CitySettings(), city.units_per_euro),
    )


def _relative(path: Path, folder: Path) -> str:
    """Relative if the file is in or just above the folder, so that they can move together."""
    path, folder = path.resolve(), folder.resolve()
    near = path.is_relative_to(folder.parent) and folder.parent != Path(folder.anchor)
    return (Path(os.path.relpath(path, folder)) if near else path).as_posix()
