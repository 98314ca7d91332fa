"""One self-contained page, built from top to bottom. All text is escaped."""

import base64
import io
import re
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from ...network import City
from .background import background
from .maps import coloured_map
from .pieces import pieces_of
from .words import show

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MAX_ROWS = 1000
_WRITTEN_NUMBER = re.compile(r"([-+–\d.,%()\s]|to|no interval)*")
_HERE = Path(__file__).parent
STATIC = _HERE / "static"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_HERE / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
_TEMPLATES.globals["static"] = lambda name: Markup((STATIC / name).read_text("utf-8"))


class Page:
    """A report. It opens with its findings; each method adds to the end.

    Args:
        title: The page's heading.
        subtitle: One line on what was run.
        findings: Plain sentences, the main one first.
        trust: Sentences on how far the findings can be trusted.
        warnings: What went wrong or looks odd.
        figures: A few headline figures, as label and text.
    """

    def __init__(
        self,
        title: str,
        subtitle: str = "",
        *,
        findings: Iterable[str] = (),
        trust: Iterable[str] = (),
        warnings: Iterable[str] = (),
        figures: Mapping[str, str] | None = None,
    ) -> None:
        self._opening = {
            "title": title,
            "subtitle": subtitle,
            "findings": list(findings),
            "trust": list(trust),
            "warnings": list(warnings),
            "figures": figures or {},
            "of_a_city": False,
        }
        self._blocks: list[dict[str, Any]] = []
        self._images: dict[str, bytes] = {}

    def heading(self, text: str) -> None:
        """Start a section."""
        self._add("heading", text=text)

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self._add("text", text=text)

    def bullets(self, items: Iterable[str]) -> None:
        """Add a list."""
        self._add("bullets", lines=list(items))

    def facts(self, facts: Mapping[str, Any]) -> None:
        """Add names with their values, such as the assumed inputs."""
        self._add("facts", facts={name: show(value) for name, value in facts.items()})

    def assumptions(self, *tables: Mapping[str, str]) -> None:
        """Add the section that lists the assumed inputs."""
        self.heading("Assumed inputs")
        self.text("Unless a line names its source, it comes from no measurement of this city.")
        self._opening["of_a_city"] = True
        self.facts({name: text for table in tables for name, text in table.items()})

    def table(
        self,
        table: pd.DataFrame,
        caption: str = "",
        *,
        formats: Mapping[str, str] | None = None,
        folded: bool = False,
    ) -> None:
        """Add a table, without its index.

        Args:
            table: Its column names are the headings.
            caption: What it shows.
            formats: Format specifications by column, such as `{"Share": ".0%"}`.
            folded: Show only the caption until it is clicked.
        """
        specs = [(formats or {}).get(column, "") for column in table.columns]
        rows = table.head(MAX_ROWS).itertuples(index=False)
        self._add(
            "table",
            caption=caption,
            folded=folded,
            columns=[str(column) for column in table.columns],
            numeric=[_holds_numbers(table.iloc[:, at]) for at in range(table.shape[1])],
            rows=[list(map(show, row, specs)) for row in rows],
            left_out=max(len(table) - MAX_ROWS, 0),
        )

    def figure(self, name: str, figure: Figure, caption: str = "") -> None:
        """Add a figure, which is also saved as `figures/<name>.png`."""
        image = io.BytesIO()
        figure.savefig(image, format="png")
        self._images[name] = image.getvalue()
        encoded = base64.b64encode(self._images[name]).decode()
        self._add("figure", name=name, caption=caption, png=encoded, pieces=pieces_of(figure))

    def map(self, features: "GeoDataFrame", column: str, *, city: City, **look: Any) -> None:
        """Add a map of some features on their city. `look` is as for `maps.coloured_map`."""
        self.drawn_map(city, coloured_map(features, column, **look))

    def drawn_map(self, city: City, data: Mapping[str, Any]) -> None:
        """Add a map from the data that `maps.coloured_map` makes."""
        self._add("map", data=data, city=city, caption=data["caption"])

    def day_map(self, city: City, data: Mapping[str, Any], caption: str = "") -> None:
        """Add the map with a time slider, from the data that `day_map.day_map` makes."""
        self._add("day_map", data=data, city=city, caption=caption)

    def extend(self, other: "Page") -> None:
        """Add all that was added to another page."""
        self._blocks += other._blocks
        self._images |= other._images

    def save(self, folder: Path) -> None:
        """Write `report.html`, and the figures in `figures/`."""
        for name, image in self._images.items():
            (folder / "figures").mkdir(exist_ok=True)
            (folder / "figures" / f"{name}.png").write_bytes(image)
        (folder / "report.html").write_text(self.html(), encoding="utf-8")

    def html(self) -> str:
        """The whole page. All its maps are of one city, whose background it holds only once."""
        city = next((block["city"] for block in self._blocks if block.get("city")), None)
        return _TEMPLATES.get_template("page.html").render(
            **self._opening,
            blocks=self._blocks,
            kinds={block["kind"] for block in self._blocks},
            background=city and background(city),
            version=version("curbwise"),
        )

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def _holds_numbers(column: pd.Series) -> bool:
    """Whether a column has only numbers, be they written out or given with an interval."""
    return column.dtype.kind in "iuf" or all(
        _WRITTEN_NUMBER.fullmatch(show(value)) for value in column.head(MAX_ROWS)
    )
