"""A population from the user's own tables: activities, a trip list or flows between zones."""

from ....network import City
from ...settings import ModelSettings
from ..population import Population
from .assembly import assemble
from .diaries import from_activities, from_trips
from .flows import from_flows
from .locations import Locator
from .reading import Ledger


def own_population(city: City, settings: ModelSettings, seed: int) -> Population:
    """The people of the files that `[demand]` names, with an account of what became of them."""
    demand, ledger = settings.demand, Ledger()
    locator = Locator(city, demand, ledger)
    read = from_flows if demand.od else from_trips if demand.trips else from_activities
    return assemble(read(demand, locator, ledger, seed), locator, settings, ledger, seed)
