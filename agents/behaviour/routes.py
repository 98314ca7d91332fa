"""The sets of routes that plans choose among, and the travel times that they are built on."""

from functools import cached_property

import numpy as np

from ...network.arrays import Control, Streets
from ...network.core.jit import Table
from ...network.routing import Router, Routes, join
from ..settings import TrafficSettings

_SMOOTHING = 0.25
"""The weight of the newest day in the remembered travel times."""


def expected_times_s(streets: Streets, traffic: TrafficSettings) -> np.ndarray:
    """On empty streets, with the mean wait at a red light."""
    red_s = (streets.cycle_s - streets.green_s) * (streets.control == Control.SIGNAL)
    waits_s = red_s**2 / np.maximum(2 * streets.cycle_s, 1e-9)
    waits_s += traffic.give_way_delay_s * (streets.control == Control.GIVE_WAY)
    return streets.length_m / streets.speed_mps + waits_s


class RouteBook:
    """Only one set is rebuilt at a time, so that traffic does not swing between streets."""

    def __init__(self, streets: Streets, traffic: TrafficSettings) -> None:
        self.streets, self.traffic = streets, traffic
        self.empty_s = expected_times_s(streets, traffic)
        self.times_s = np.tile(self.empty_s, (1 + traffic.route_variants, 1))
        """What drivers remember now, and then what each set was built on."""
        self._sets: dict[int, Routes] = {}
        self._joined: tuple[Routes, np.ndarray] | None = None

    def __getstate__(self) -> dict[str, object]:
        """Trees are large, and follow from the times."""
        kept = {name: vars(self)[name] for name in ("streets", "traffic", "empty_s", "times_s")}
        return kept | {"_sets": {}, "_joined": None}

    def __deepcopy__(self, memo: dict) -> "RouteBook":
        """A copy shares the trees, which are never changed in place."""
        book = RouteBook(self.streets, self.traffic)
        book.times_s, book._sets, book._joined = self.times_s.copy(), dict(self._sets), self._joined
        return book

    def under(self, traffic: TrafficSettings) -> "RouteBook":
        """The same remembered times under other settings."""
        if traffic == self.traffic:
            return self
        book = RouteBook(self.streets, traffic)
        book.times_s = self.times_s
        return book

    @cached_property
    def _router(self) -> Router:
        return Router(self.streets)

    def joined(self) -> tuple[Routes, np.ndarray]:
        """All sets as one, and the first tree of each."""
        if self._joined is None:
            for variant, times_s in enumerate(self.times_s[1:]):
                if variant not in self._sets:
                    spread = self.traffic.route_spread
                    self._sets[variant] = self._router.routes(times_s, variant, spread)
            self._joined = join([self._sets[variant] for variant in sorted(self._sets)])
        return self._joined

    def learn(self, passages: Table, day: int) -> None:
        """Take in a day's travel times. A link that nobody drove seems empty."""
        cars, spent_s = passages["cars"].sum(axis=1), passages["time_s"].sum(axis=1, dtype=float)
        seen_s = (spent_s + self.empty_s) / (cars + 1)
        self.times_s[0] += _SMOOTHING * (seen_s - self.times_s[0])
        every, variants = self.traffic.reroute_every, self.traffic.route_variants
        if every and (day % every == 0 or day <= variants):
            variant = (day if day <= variants else day // every) % variants
            self.times_s[1 + variant] = self.times_s[0]
            self._sets.pop(variant, None)
            self._joined = None
