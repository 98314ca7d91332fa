"""The city: streets, parking supply, destinations and routing."""

from typing import TYPE_CHECKING

from .core.lazy import on_first_use

__all__ = [
    "City",
    "InputError",
    "add_bus_line",
    "build_city",
    "grid_city",
    "read_table",
    "sketch_city",
]

_HOMES = {
    "City": "city",
    "InputError": "errors",
    "add_bus_line": "transit.drawing",
    "build_city": "build",
    "grid_city": "synthetic",
    "read_table": "io.tables",
    "sketch_city": "synthetic",
}

if TYPE_CHECKING:
    from .build import build_city
    from .city import City
    from .errors import InputError
    from .io.tables import read_table
    from .synthetic import grid_city, sketch_city
    from .transit.drawing import add_bus_line
else:
    __getattr__, __dir__ = on_first_use(__name__, _HOMES)
