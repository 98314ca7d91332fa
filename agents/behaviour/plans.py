"""Each driver's few day plans and how they evolve, in the manner of MATSim."""

from dataclasses import dataclass

import numpy as np

from ...network.core.random import draws, pick, pick_by_row
from ..settings import PlanSettings
from .modes import CAR

_ROUTE, _TIME, _MODE, _PLACE = range(4)
_SCORE_WEIGHT = 0.3
_AIM = 3.0
_FEATURES = ("mode", "variant", "shift_s", "other")


@dataclass(frozen=True)
class PlanUtilities:
    """What is known of plans without driving them."""

    by_mode: np.ndarray
    """People by modes: the utility of the journey beyond the gates, with taste and constants."""
    open_modes: np.ndarray
    by_place: np.ndarray
    """People by places: the utility lost by going to another than the preferred one."""
    flexible: np.ndarray
    """Who has other places to go to."""
    variants: int
    stay_worth: np.ndarray
    """Each person's worth of shopping and leisure where parking is free; 0 if stays are fixed."""


@dataclass
class Plans:
    """People by remembered plans."""

    held: np.ndarray
    mode: np.ndarray
    variant: np.ndarray
    """Which set of routes."""
    shift_s: np.ndarray
    other: np.ndarray
    """Which place for shopping and leisure; 0 is the preferred one."""
    experienced_utility: np.ndarray
    """The running average of what the car trips were worth, or NaN before the first."""
    current: np.ndarray
    """The column of each person's latest plan."""
    parking: np.ndarray
    """Each person's running average of the parking score, for aiming mode changes."""

    def __setstate__(self, state: dict[str, np.ndarray]) -> None:
        """Released pickles hold `experienced_utility` under the name "felt"."""
        for name, values in state.items():
            setattr(self, "experienced_utility" if name == "felt" else name, values)

    @classmethod
    def first(cls, utilities: PlanUtilities, keys: np.ndarray, memory: int) -> "Plans":
        """One plan each, by the mode that looks best."""
        shape = len(keys), memory
        plans = cls(
            held=np.zeros(shape, bool),
            mode=np.zeros(shape, np.int8),
            variant=np.zeros(shape, np.int8),
            shift_s=np.zeros(shape, np.float32),
            other=np.zeros(shape, np.int8),
            experienced_utility=np.full(shape, np.nan, np.float32),
            current=np.zeros(len(keys), np.int8),
            parking=np.zeros(len(keys), np.float32),
        )
        plans.held[:, 0] = True
        plans.mode[:, 0] = np.where(utilities.open_modes, utilities.by_mode, -np.inf).argmax(axis=1)
        plans.variant[:, 0] = utilities.variants * draws(keys, "route") * (plans.mode[:, 0] == CAR)
        return plans

    def now(self, feature: str, people: np.ndarray) -> np.ndarray:
        """One feature of these people's latest plans."""
        return getattr(self, feature)[people, self.current[people]]

    def _known(
        self,
        people: np.ndarray,
        columns: np.ndarray,
        utilities: PlanUtilities,
        settings: PlanSettings,
    ) -> np.ndarray:
        at = people, columns
        return (
            utilities.by_mode[people, self.mode[at]]
            - utilities.by_place[people, self.other[at]]
            - settings.schedule_per_min / 60 * np.abs(self.shift_s[at])
        )

    def known_now(
        self, people: np.ndarray, utilities: PlanUtilities, settings: PlanSettings
    ) -> np.ndarray:
        """The part of their latest plans' utility that needs no simulation."""
        return self._known(people, self.current[people], utilities, settings)

    def scores(
        self, people: np.ndarray, utilities: PlanUtilities, settings: PlanSettings
    ) -> np.ndarray:
        """Minus infinity for an empty slot. A car plan not yet driven is as good as can be."""
        by_car = np.nan_to_num(self.experienced_utility[people], nan=1e6)
        known = self._known(people[:, None], np.arange(by_car.shape[1]), utilities, settings)
        total = known + np.where(self.mode[people] == CAR, by_car, 0.0)
        return np.where(self.held[people], total, -np.inf)

    def record(self, people: np.ndarray, experienced: np.ndarray, exploring: np.ndarray) -> None:
        """Average in what today's car trips were worth. Exploring does not spoil a plan's score."""
        at = people, self.current[people]
        before = self.experienced_utility[at]
        weight = np.where(exploring, 0.0, _SCORE_WEIGHT)
        averaged = before + weight * (experienced - before)
        self.experienced_utility[at] = np.where(np.isnan(before), experienced, averaged)
        self.parking[people] += weight * (experienced - self.parking[people])

    def choose(
        self, people: np.ndarray, utilities: PlanUtilities, settings: PlanSettings, draw: np.ndarray
    ) -> None:
        """Pick among the remembered plans by a logit on their scores."""
        several = self.held[people].sum(axis=1) > 1
        scores = self.scores(people[several], utilities, settings)
        weights = np.exp((scores - scores.max(axis=1, keepdims=True)) / settings.choice_scale)
        self.current[people[several]] = pick_by_row(weights, draw[several])

    def hold(
        self, people: np.ndarray, mode: np.ndarray, utilities: PlanUtilities, settings: PlanSettings
    ) -> np.ndarray:
        """Give each a plan by their mode if they have none, and say which plans are by that mode.

        It takes the place of the worst plan if memory is full.
        """
        lacks = ~(self.held[people] & (self.mode[people] == mode[:, None])).any(axis=1)
        at = people[lacks], self.scores(people[lacks], utilities, settings).argmin(axis=1)
        for name in _FEATURES:
            getattr(self, name)[at] = 0
        self.held[at], self.mode[at], self.experienced_utility[at] = True, mode[lacks], np.nan
        self.variant[at] = at[0] % utilities.variants * (mode[lacks] == CAR)
        return self.held[people] & (self.mode[people] == mode[:, None])

    def go_by(
        self, people: np.ndarray, mode: np.ndarray, utilities: PlanUtilities, settings: PlanSettings
    ) -> None:
        """Take up a plan by the given mode. Plans by car are kept, and others need no memory."""
        self.held[people] &= self.mode[people] == CAR
        self.current[people] = self.hold(people, mode, utilities, settings).argmax(axis=1)

    def car_place(self, people: np.ndarray) -> np.ndarray:
        """The place of their first plan by car. With foresight, all such plans share it."""
        by_car = self.held[people] & (self.mode[people] == CAR)
        return self.other[people, by_car.argmax(axis=1)]

    def innovate(
        self, people: np.ndarray, utilities: PlanUtilities, settings: PlanSettings, keys: np.ndarray
    ) -> None:
        """Take up a changed copy of the current plan, in place of the worst if memory is full."""
        copy = self._changed(people, utilities, settings, keys)
        same = self.held[people].copy()
        for name in _FEATURES:
            same &= getattr(self, name)[people] == copy[name][:, None]
        scores = self.scores(people, utilities, settings)
        # Someone who takes to the car again goes back to their best way of using it.
        returning = (self.now("mode", people) != CAR) & (copy["mode"] == CAR)
        same[returning] = (self.held[people] & (self.mode[people] == CAR))[returning]
        known = same.any(axis=1)
        column = np.where(known, np.where(same, scores, -np.inf).argmax(1), scores.argmin(axis=1))
        at = people[~known], column[~known]
        for name in _FEATURES:
            getattr(self, name)[at] = copy[name][~known]
        self.held[at], self.experienced_utility[at], self.current[people] = True, np.nan, column

    def _changed(
        self, people: np.ndarray, utilities: PlanUtilities, settings: PlanSettings, keys: np.ndarray
    ) -> dict[str, np.ndarray]:
        plan = {name: self.now(name, people) for name in _FEATURES}
        drives, free = plan["mode"] == CAR, utilities.open_modes[people].sum(axis=1) > 1
        blind = not settings.foresight
        weights = np.column_stack(
            [
                settings.route * drives * (utilities.variants > 1),
                settings.time * drives * free,
                settings.mode * blind * free * self._aim(people, drives & free, settings),
                settings.place * blind * drives * utilities.flexible[people],
            ]
        )
        # The weights are chances: what is not open to someone is not made up for by the rest.
        total = settings.route + settings.time + settings.mode + settings.place
        spare = np.maximum(total - weights.sum(axis=1, keepdims=True), 1e-12)
        change = pick_by_row(np.hstack([weights, spare]), draws(keys, "change"))
        draw = draws(keys, "how")

        def another(values: np.ndarray, count: int) -> np.ndarray:
            return (values + 1 + pick(np.ones(max(count - 1, 1)), draw)) % count

        modes = utilities.open_modes[people].copy()
        modes[np.arange(len(people)), plan["mode"]] = False
        step_s = np.round(settings.shift_min * (2 * draw - 1)) * 60
        changed = {
            "variant": (_ROUTE, another(plan["variant"], utilities.variants)),
            "shift_s": (_TIME, plan["shift_s"] + step_s),
            "mode": (_MODE, pick_by_row(modes, draw)),
            "other": (_PLACE, another(plan["other"], utilities.by_place.shape[1])),
        }
        plan = {name: np.where(change == on, to, plan[name]) for name, (on, to) in changed.items()}
        by_car = plan["mode"] == CAR
        return {name: values * (by_car | (name == "mode")) for name, values in plan.items()}

    def _aim(self, people: np.ndarray, drives: np.ndarray, settings: PlanSettings) -> np.ndarray:
        if not settings.aim_mode_changes or not drives.any():
            return np.ones(len(people))
        bad = self.parking[people] <= np.quantile(self.parking[people[drives]], 0.25)
        return np.where(drives, np.where(bad, _AIM, 1 / _AIM), 1.0)
