"""Putting policies into force."""

import logging
from collections.abc import Sequence

from ...agents import ModelSettings, ParkingModel
from ...network import City, InputError
from ...network.policy.buses import changed_buses
from ...network.policy.settings import CITYWIDE, Policy
from ...network.policy.supply import changed_supply


def in_force(
    policies: Sequence[Policy], city: City, settings: ModelSettings, day: int, since: int = 1
) -> tuple[City, ModelSettings]:
    """The city and settings after the policies of the days from `since` to `day`.

    Policies act in order of their day, and then in the order written.
    """
    for number, policy in sorted(enumerate(policies, 1), key=lambda item: item[1].from_day):
        if since <= policy.from_day <= day:
            try:
                city = changed_supply(city, policy) if policy.changes_supply else city
                if policy.changes_buses and not settings.transit.buses:
                    raise InputError("no bus is simulated. Set transit.buses = true.")
                city = changed_buses(city, policy) if policy.changes_buses else city
            except InputError as error:
                named = f' ("{policy.name}")' if policy.name else ""
                raise InputError(f"policy[{number}]{named}: {error}") from None
            for key, value in policy.given(tuple(CITYWIDE)).items():
                section = getattr(settings, CITYWIDE[key]).model_copy(update={key: value})
                settings = settings.model_copy(update={CITYWIDE[key]: section})
    return city, settings


def check(policies: Sequence[Policy], city: City, settings: ModelSettings) -> None:
    """Raise now what would otherwise be raised on a policy's day."""
    last_day = max((policy.from_day for policy in policies), default=0)
    in_force(policies, city, settings, last_day)
    if last_day > settings.learning.days:
        logging.getLogger(__name__).warning(
            f"A policy begins on day {last_day}, but the run ends on day {settings.learning.days}."
        )


def enact(policies: Sequence[Policy], model: ParkingModel) -> None:
    """Put into force the policies that begin on the model's next day."""
    tomorrow, before = model.day + 1, model.settings
    city, settings = in_force(policies, model.city, before, tomorrow, since=tomorrow)
    if settings is not before:
        model.set_settings(settings)
    if city is not model.city:
        model.set_city(city)
