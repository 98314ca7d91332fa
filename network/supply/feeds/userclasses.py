"""Which of the simulated users a class of CurbLR or CDS stands for.

Both formats let a city make up its own classes, so a class is judged by the words in its name.
"""

from collections.abc import Iterable

from .reading import Reading

Users = frozenset[str]

USERS = ("public", "permit", "customers", "private", "loading", "pickup", "disabled")
"""Named as the access or the use that a curb has when it is kept for them."""
EVERYONE: Users = frozenset(USERS)
NOBODY: Users = frozenset()
PARKERS = EVERYONE - {"loading", "pickup"}
MEANINGS = (*USERS, "none")
"""What `city.inventory_values` may say that a class means."""

_NOT_SIMULATED = (
    "autonomous bicycle bike bus buses carpool carshare coach compact construction diplomat "
    "electric emergency ev film food government moped motorcycle official oversize police scooter "
    "share taxi taxis transit valet vending"
)
_WORDS = {
    "disabled": "accessible ada badge disability disabled handicap handicapped wheelchair",
    "loading": "commercial deliveries delivery freight goods lorry truck trucks van vans",
    "pickup": "drop dropoff guest pick pickup pudo ridehail rideshare tnc",
    "permit": "permit permits resident residential residents",
    "customers": "customer customers patron patrons",
}
_VEHICLES = "automobile automobiles car cars vehicle vehicles"
_ANY_CAR = (
    f"{_VEHICLES} all any combustion everyone general motor parking passenger private public users"
)
_NEGATIONS = {"except", "no", "non", "without"}


def users_of(name: str, activity: str, reading: Reading) -> Users:
    """The users in one class, whose name is a `Word`."""
    if meaning := reading.meaning("user_class", name):
        return EVERYONE if meaning == "public" else EVERYONE & {meaning}
    words = set(name.split())
    users = _judged(words - _NEGATIONS, activity)
    if not users:
        reading.count(
            "rules for users who are not simulated, unless city.inventory_values.user_class says "
            "who they are",
            name,
        )
    return EVERYONE - users if words & _NEGATIONS else users


def _judged(words: set[str], activity: str) -> Users:
    if words.intersection(_NOT_SIMULATED.split()):
        return NOBODY
    for user, own in _WORDS.items():
        if words.intersection(own.split()):
            return frozenset({user})
    if words == {"private"}:
        return frozenset({"private"})
    # Passenger loading is of people, but passenger parking is of ordinary cars.
    of_people = words & {"passenger", "passengers"} and words.isdisjoint(_VEHICLES.split())
    if of_people and not activity.endswith("parking"):
        return frozenset({"pickup"})
    return EVERYONE if words.issubset(_ANY_CAR.split()) else NOBODY


def in_any(classes: Iterable[Users]) -> Users:
    """The users who are in one of the classes."""
    return NOBODY.union(*classes)


def in_all(classes: Iterable[Users]) -> Users:
    """The users who are in every class. A van or a disabled driver has the permit that it needs."""
    narrow = set(classes) - {EVERYONE}
    return EVERYONE.intersection(*(narrow - {frozenset({"permit"})} or narrow))
