"""A population from the user's own tables: activities, a trip list or flows between zones."""

from ....network import City
from ....network.diagnostics import Diagnostics
from ...settings import ModelSettings
from ..population import Population
from .assembly import assemble
from .diaries import from_activities, from_trips
from .flows import from_flows
from .locations import Locator


def import_population(city: City, settings: ModelSettings, seed: int) -> Population:
    """The people of the files that `[demand]` names, with an account of what became of them."""
    demand, diagnostics = settings.demand, Diagnostics()
    locator = Locator(city, demand, diagnostics)
    read = from_flows if demand.od else from_trips if demand.trips else from_activities
    return assemble(read(demand, locator, diagnostics, seed), locator, settings, diagnostics, seed)
