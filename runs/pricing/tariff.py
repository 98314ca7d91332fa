"""The rates that schemes may change."""

import numpy as np

from ...network import City
from ...network.arrays import Access, Use


def is_public(city: City) -> np.ndarray:
    """Facilities by hours: open to anyone for parking. No built-in scheme touches the rest."""
    terms = city.timetable
    return (terms.use == Use.PARKING) & (terms.access == Access.PUBLIC)


def surcharged(city: City, curb: float, garage: float) -> np.ndarray:
    """The city's timetable with a surcharge on its public curbs, and one off the street."""
    change = np.where(city.is_curb[:, None], curb, garage)
    return city.timetable.fee_per_h + change * is_public(city)
