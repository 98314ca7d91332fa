"""Lanes that cars lose to buses in some hours of the day."""

import numpy as np

from ...network import City
from ...network.core.jit import Table
from ..engine.records import World
from ..settings import TrafficSettings
from .world import storage_of


class TakenLanes:
    """Narrows and widens the links of one day's world, at each full hour that calls for it."""

    def __init__(self, city: City, traffic: TrafficSettings) -> None:
        taken = city.bus_map.lanes.query("taken_hours > 0") if len(city.bus_map.lanes) else None
        self.traffic, self.next_change_s = traffic, np.inf
        if taken is not None and len(taken):
            self.links, self.hours = taken["link"].to_numpy(), taken["taken_hours"].to_numpy()
            self.usual_lanes, self.next_change_s = city.streets.lanes[self.links], 0.0

    def change(self, world: World) -> None:
        """Give each link the lanes of the hour that begins at `next_change_s`."""
        links: Table = world.links
        lanes = self.usual_lanes - (self.hours >> int(self.next_change_s / 3600) % 24 & 1)
        storage = storage_of(links["length_m"][self.links], lanes, self.traffic)
        for row in np.flatnonzero(lanes != links["lanes"][self.links]):
            link = links[self.links[row]]
            link["headway_s"] *= link["lanes"] / lanes[row]
            link["lanes"] = lanes[row]
            _resize(link, world.holes, storage[row])
        self.next_change_s += 3600


def _resize(link: Table, holes: np.ndarray, storage: int) -> None:
    """Cars that no longer fit stay as excess. Room that is won back is free at once."""
    ring = holes[link["first_hole"] :]
    free_s = np.roll(ring[: link["storage"]], -link["next_hole"])[: link["holes"]]
    free = link["holes"] - link["excess"] + storage - link["storage"]
    link["storage"], link["next_hole"] = storage, 0
    link["holes"], link["excess"] = max(free, 0), max(-free, 0)
    ring[: link["holes"]] = np.append(np.zeros(max(free - len(free_s), 0)), free_s)[: link["holes"]]
