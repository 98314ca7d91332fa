"""A population from the user's own files: activities, trips, flows between zones, or MATSim's."""

from ....network import City
from ....network.diagnostics import Diagnostics
from ....network.io.points import Extent
from ...settings import ModelSettings
from ..population import Population
from .assembly import assemble
from .diaries import from_activities, from_plans, from_trips
from .flows import from_flows
from .locations import Locator
from .matsim_xml import is_xml
from .reading import Reader


def import_population(city: City, settings: ModelSettings, seed: int) -> Population:
    """The people of the files that `[demand]` names, with an account of what became of them."""
    demand, streets = settings.demand, city.streets
    extent = Extent.around(city.crs, streets.node_x_m, streets.node_y_m)
    locator = Locator(city, Reader(demand, extent, Diagnostics()))
    path = demand.activities or demand.trips
    if path is None:
        diaries = from_flows(locator, seed)
    elif is_xml(path):
        diaries = from_plans(path, locator, settings.plans.car.speed_kmh)
    else:
        diaries = (from_trips if demand.trips else from_activities)(path, locator)
    locator.reader.warn_of_unused_names()
    return assemble(diaries, locator, settings, locator.reader.diagnostics, seed)
