"""The sets of routes that plans choose among, and the times and flows that they are built on."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...network import City, InputError
from ...network.arrays import Streets
from ...network.core.jit import Table
from ...network.routing import Router, Routes, join, split
from ..demand.bottlenecks import Bottlenecks, grown
from ..settings import TrafficSettings
from ..simulation.roads import expected_times_s, overload, route_factors, timed_streets

_SMOOTHING = 0.25
"""The weight of the newest day in the remembered travel times and flows."""
_PERIOD_OF_HOUR = np.array([0] * 6 + [1] * 4 + [0] * 5 + [2] * 4 + [0] * 5)
"""Off the peak, the morning peak and the evening peak."""
_PERIODS = 3
_SAVED = {name: f"route_{name}" for name in ("times_s", "peaks_s", "delay_s", "flows_per_h")}


class RouteBook:
    """Only one variant is rebuilt at a time, so that traffic does not swing between streets."""

    def __init__(self, streets: Streets, traffic: TrafficSettings) -> None:
        self.streets, self.traffic = streets, traffic
        self.times_s = np.tile(expected_times_s(streets, traffic), (1 + traffic.route_variants, 1))
        """What drivers remember now, and then what each variant was built on."""
        self.peaks_s = np.tile(self.times_s, (_PERIODS - 1, 1, 1))
        """The same for each peak. With `peak_routes`, `times_s` is of the other hours."""
        self.delay_s = np.zeros(self.times_s.shape)
        """The same for what route choice adds where a link is loaded beyond `route_load`."""
        self.flows_per_h = np.zeros((2, len(streets.length_m)))
        """In each link's busiest hour: of late, and when the signals were last timed."""
        self._sets: dict[int, list[Routes]] = {}
        self._joined: tuple[Routes, np.ndarray] | None = None

    def foresee(self, city: City, journeys: Table) -> None:
        """Before the first day, learn where these trips would overload the streets."""
        bottlenecks = Bottlenecks(city, self.traffic)
        while bottlenecks.relieve(journeys):
            pass
        self.times_s[:] = self.peaks_s[:] = bottlenecks.times_s
        self.delay_s[:], self.flows_per_h[:] = bottlenecks.delay_s, bottlenecks.flows_per_h

    def arrays(self) -> dict[str, np.ndarray]:
        """All that was learned, by its key in a saved model. Trees follow from the times."""
        return {key: getattr(self, name) for name, key in _SAVED.items()}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Take copies of `arrays`. A model of format 1 has the times of the whole day alone."""
        times_s = arrays[_SAVED["times_s"]]
        earlier = {_SAVED["peaks_s"]: np.tile(times_s, (_PERIODS - 1, 1, 1))}
        for name, key in _SAVED.items():
            values = (self.arrays() | earlier | dict(arrays))[key]
            if values.shape != getattr(self, name).shape:
                raise InputError(
                    "it was made with other streets or another number of route variants"
                )
            setattr(self, name, values.copy())

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in ("streets", "traffic", *_SAVED)}

    def __setstate__(self, state: dict) -> None:
        self.__init__(state["streets"], state["traffic"])
        self.restore({key: state[name] for name, key in _SAVED.items() if name in state})

    def __deepcopy__(self, memo: dict) -> "RouteBook":
        """A copy shares the trees, which are never changed in place."""
        book = RouteBook(self.streets, self.traffic)
        book.restore(self.arrays())
        book._sets, book._joined = dict(self._sets), self._joined
        return book

    def under(self, traffic: TrafficSettings) -> "RouteBook":
        """The same remembered times under other settings."""
        if traffic == self.traffic:
            return self
        book = RouteBook(self.streets, traffic)
        book.restore(self.arrays())
        return book

    @cached_property
    def _router(self) -> Router:
        return Router(self.streets)

    @cached_property
    def _factors(self) -> np.ndarray:
        return route_factors(self.streets, self.traffic)

    def _by_period(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The times of each period, and which hours it has."""
        if not self.traffic.peak_routes:
            return [(self.times_s, np.ones(24, bool))]
        periods = enumerate([self.times_s, *self.peaks_s])
        return [(times_s, np.equal(_PERIOD_OF_HOUR, number)) for number, times_s in periods]

    def joined(self) -> tuple[Routes, np.ndarray]:
        """All sets as one, and by variant and hour the first tree of the set that holds then."""
        if self._joined is None:
            variants, periods = range(self.traffic.route_variants), self._by_period()
            for variant in set(variants) - self._sets.keys():
                self._sets[variant] = [
                    self._router.routes(
                        times_s[1 + variant] * self._factors + self.delay_s[1 + variant],
                        variant,
                        self.traffic.route_spread,
                    )
                    for times_s, _ in periods
                ]
            parts = [part for n in variants for part in self._sets[n]]
            routes, first_tree = join(parts)
            # Each set now refers to its share of the whole, so that no tree is held twice.
            shares = iter(split(routes, parts))
            self._sets = {n: [next(shares) for _ in periods] for n in variants}
            period = _PERIOD_OF_HOUR * self.traffic.peak_routes
            self._joined = routes, first_tree.reshape(-1, len(periods))[:, period]
        return self._joined

    def learn(self, passages: Table, loads_per_h: np.ndarray, streets: Streets, day: int) -> None:
        """Take in a day's travel times and flows, under the green times of these `streets`.

        `loads_per_h` are by link and hour, and count buses. A link that nobody drove seems empty.
        """
        periods, empty_s = self._by_period(), expected_times_s(streets, self.traffic)
        for times_s, hours in periods:
            cars = passages["cars"][:, hours].sum(axis=1)
            spent_s = passages["time_s"][:, hours].sum(axis=1, dtype=float)
            times_s[0] += _SMOOTHING * ((spent_s + empty_s) / (cars + 1) - times_s[0])
        busiest = loads_per_h.max(axis=1)
        self.flows_per_h[0] += _SMOOTHING * (busiest - self.flows_per_h[0])
        self.delay_s[0] = grown(
            self.delay_s[0], _SMOOTHING * overload(streets, self.traffic, busiest)
        )
        every, variants = self.traffic.reroute_every, self.traffic.route_variants
        if every and (day % every == 0 or day <= variants):
            variant = (day if day <= variants else day // every) % variants
            for times_s, _ in periods:
                times_s[1 + variant] = times_s[0]
            self.delay_s[1 + variant] = self.delay_s[0]
            self.flows_per_h[1] = self.flows_per_h[0]
            self._sets.pop(variant, None)
            self._joined = None

    def timed_streets(self, city: City) -> Streets:
        """The city's streets, with the green times that are now in force."""
        return timed_streets(city, self.traffic, self.flows_per_h[1])
