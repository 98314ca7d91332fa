"""What the readers of CurbLR and CDS share: checked JSON, and a tally of what was not applied."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

import geopandas as gpd
import numpy as np
import pydantic
import shapely
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from ...currencies import currency_at
from ...diagnostics import Diagnostics, first_few
from ...errors import InputError
from ...io.layers import from_geojson
from ...io.tables import plain_name
from ...settings import CitySettings

MAX_LIST = 200
"""The most rules, time spans, rates and so on in one list."""
_MAX_TEXT = 1_000_000
_MAX_NAMES = 8
_FIRST_MILLISECONDS = 1e11
"""As milliseconds this is in 1973, and as seconds it is beyond any calendar in use."""

Item = TypeVar("Item")
Checked = TypeVar("Checked", bound="Part")


@dataclass
class Reading:
    """One feed as it is being read."""

    path: Path
    settings: CitySettings
    today: date = field(default_factory=date.today)
    """The day on which dates are judged, which is the feed's own if it states one."""
    _counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))

    def count(self, what: str, name: object = "") -> None:
        """Count something that is not applied as it stands, with the field or value at fault."""
        self._counts[what][str(name)[:60].encode(errors="replace").decode()] += 1

    def notes(self) -> list[str]:
        """A sentence for each kind of thing that was counted."""
        notes = []
        for what, names in self._counts.items():
            listed = first_few((name for name, _ in names.most_common() if name), _MAX_NAMES)
            examples = f" ({listed})" if listed else ""
            notes.append(f"In {self.path.name}, {what}: {names.total():,}{examples}.")
        return notes

    def meaning(self, key: str, word: str) -> str:
        """What `city.inventory_values` says that a word of the feed means, or blank."""
        own: Mapping[str, str] = self.settings.inventory_values.get(key, {})
        return next((v for k, v in own.items() if plain_key(k) == plain_key(word)), "")

    def currency_of(self, shapes: gpd.GeoSeries) -> str:
        """The money of the city that lies at these shapes, or blank."""
        places = shapely.get_coordinates(shapes.to_numpy())
        if self.settings.currency or not len(places):
            return self.settings.currency or ""
        return currency_at(*places[len(places) // 2])

    def finish(self, table: gpd.GeoDataFrame, currency: str, diagnostics: Diagnostics) -> None:
        """Hand over the notes, and say how the feed was read."""
        own = self.currency_of(table.geometry)
        if currency and own and currency.upper() != own:
            what = "prices are taken as they stand, but city.currency should name their currency"
            self.count(what, f"{currency.upper()}, not {own}")
        for key in ("inventory_columns", "inventory_defaults", "inventory_layer"):
            if getattr(self.settings, key):
                self.count("settings that have no effect on this format", f"city.{key}")
        diagnostics.notes += self.notes()
        diagnostics.assumptions["Inventory rules"] = (
            f"The rules are those of an ordinary {self.settings.weekday} in mid-October. An hour "
            "with no rule is free parking."
        )


plain_key = lru_cache(maxsize=4096)(plain_name)


class Part(BaseModel):
    """An object in a feed. The case and punctuation of its keys make no difference."""

    model_config = ConfigDict(
        allow_inf_nan=False, coerce_numbers_to_str=True, frozen=True, str_max_length=_MAX_TEXT
    )

    OTHER_NAMES: ClassVar[dict[str, str]] = {}
    """Spellings from earlier versions of the specification, and from real feeds."""
    DESCRIPTIVE: ClassVar[str] = ""
    """Fields that do not bear on a simulation. Any other unknown field is counted."""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _by_field(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        fields, found = _fields_of(cls), {}
        for key, value in given.items():
            if value is None or value in ("", [], {}):
                continue
            if name := fields.get(plain_key(key)):
                found[name] = value
            elif name is None and info.context:
                info.context.count("fields that are not known, and are not applied", key)
        return found


@cache
def _fields_of(part: type[Part]) -> dict[str, str]:
    names = dict.fromkeys(part.DESCRIPTIVE.split(), "") | part.OTHER_NAMES
    return {plain_name(k): v for k, v in (names | {n: n for n in part.model_fields}).items()}


def checked(part: type[Checked], given: Any, where: str, reading: Reading | None) -> Checked:
    """An object of a feed, or an error that names the field at fault."""
    try:
        return part.model_validate(given, context=reading)
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
        place = "".join(steps).lstrip(".") or "it"
        if fault["type"] == "missing":
            raise InputError(f"{where}: {place} is missing. Add it.") from None
        mend = fault["msg"].removeprefix("Value error, ").replace("Input should", "It should")
        mend = "It should be an object" if fault["type"] == "model_type" else mend
        raise InputError(f"{where}: {place} is {ascii(fault['input'])[:60]}. {mend}.") from None


def read_features(content: Any, path: Path, crs: str | None) -> gpd.GeoDataFrame:
    """GeoJSON in degrees. A shape that is empty, or has a coordinate that is no number, is None."""
    try:
        with np.errstate(invalid="ignore"):
            layer = from_geojson(content, path, crs)
    except (IndexError, OverflowError, RecursionError):
        raise InputError(f"{path}: not valid GeoJSON (bad coordinates). Export it again.") from None
    lonlat, row = shapely.get_coordinates(layer.geometry.to_numpy(), return_index=True)
    broken = layer.is_empty | layer.index.isin(row[~np.isfinite(lonlat).all(axis=1)])
    return layer.set_geometry(layer.geometry.mask(broken, None))


def as_list(value: Any) -> list[Any]:
    """Feeds often write a list of one as the item alone."""
    return value if isinstance(value, list) else [value]


def _word(text: str) -> str:
    return " ".join(text.casefold().replace("_", " ").replace("-", " ").strip("'\" ").split())


def _day(value: Any) -> date:
    """From milliseconds since 1970, or from the seconds or ISO dates that some feeds have."""
    try:
        if isinstance(value, str) and "-" in value[1:]:
            return datetime.fromisoformat(value).date()
        seconds = float(value) / (1000 if abs(float(value)) >= _FIRST_MILLISECONDS else 1)
        return datetime.fromtimestamp(min(max(seconds, 0), 3e10), UTC).date()
    except (TypeError, ValueError, OverflowError):
        raise ValueError("Write milliseconds since 1970, or a date such as 2024-05-31") from None


Many = Annotated[tuple[Item, ...], Field(max_length=MAX_LIST), BeforeValidator(as_list)]
Word = Annotated[str, Field(max_length=200), AfterValidator(_word)]
"""In lower case, with spaces between its parts."""
Day = Annotated[date, BeforeValidator(_day)]
Amount = Annotated[float, Field(ge=0, le=1e12)]


def one_of(*choices: str, **others: str) -> AfterValidator:
    """Checks a `Word` against a closed list. `others` are further spellings of the choices."""
    known = {plain_name(k): v for k, v in ({choice: choice for choice in choices} | others).items()}

    def check(word: str) -> str:
        if plain_key(word) not in known:
            raise ValueError(f"Write one of {', '.join(choices)}")
        return known[plain_key(word)]

    return AfterValidator(check)
