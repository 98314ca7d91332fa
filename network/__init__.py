"""The city: streets, parking supply, destinations and routing."""

from .arrays import Access, Control, Stops, Streets, Timetable, Use, Walks
from .build import build_city
from .city import City
from .errors import InputError
from .section import Section
from .settings import CitySettings
from .synthetic import grid_city, sketch_city
from .tables import read_table

__all__ = [
    "Access",
    "City",
    "CitySettings",
    "Control",
    "InputError",
    "Section",
    "Stops",
    "Streets",
    "Timetable",
    "Use",
    "Walks",
    "build_city",
    "grid_city",
    "read_table",
    "sketch_city",
]
