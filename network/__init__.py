"""The city: streets, parking supply, destinations and routing."""

from .build import build_city
from .city import City
from .errors import InputError
from .synthetic import grid_city, sketch_city
from .tables import read_table

__all__ = [
    "City",
    "InputError",
    "build_city",
    "grid_city",
    "read_table",
    "sketch_city",
]
