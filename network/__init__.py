"""The city: streets, parking supply, destinations and routing."""

from .arrays import Access, Control, Stops, Streets, Timetable, Use, Walks
from .city import City
from .errors import InputError
from .section import Section
from .synthetic import grid_city, sketch_city

__all__ = [
    "Access",
    "City",
    "Control",
    "InputError",
    "Section",
    "Stops",
    "Streets",
    "Timetable",
    "Use",
    "Walks",
    "grid_city",
    "sketch_city",
]
