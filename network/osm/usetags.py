"""Who may park in each hour, from `access`, `restriction` and the keys of kinds of vehicle."""

from .access import MODES
from .conditions import ANYONE
from .keys import OTHER_VEHICLES
from .tagrules import TagRules, one_of, value_at

_ACCESS = {
    **dict.fromkeys(("yes", "public", "permissive", "designated", "unknown"), "public"),
    **dict.fromkeys(("customers", "customer", "destination", "visitors"), "customers"),
    **dict.fromkeys(("permit", "residents"), "permit"),
    **dict.fromkeys(("private", "employees", "staff", "members"), "private"),
    **{name: name for name in ("delivery", "disabled")},
    **dict.fromkeys(("no", "emergency", "police", "official", "military"), "no"),
}
"""From the widest to the narrowest."""
_RESTRICTIONS = {
    **dict.fromkeys(("no_parking", "no_standing", "no_stopping", "charging_only"), "closed"),
    "loading_only": "loading",
    "none": "parking",
    "no": "parking",
}
_FOR_USERS = {
    "public": ("parking", "public"),
    "permit": ("parking", "permit"),
    "customers": ("parking", "customers"),
    "private": ("parking", "private"),
    "delivery": ("loading", "public"),
    "disabled": ("disabled", "public"),
}
"""The use and the access of a space that is kept for some drivers."""
_SPACES = {
    **dict.fromkeys(OTHER_VEHICLES, "closed"),
    **dict.fromkeys(("delivery", "loading"), "loading"),
    **dict.fromkeys(("drop_off", "kiss_and_ride", "kiss_ride"), "pickup"),
    "disabled": "disabled",
}
_CLOSED = ("closed", "public")


def _access(text: str) -> str:
    listed = {part.strip() for part in text.lower().split(";")}
    return _ACCESS[next((name for name in _ACCESS if name in listed), text)]


class Users:
    """The rules on who may use one facility."""

    def __init__(self, given: TagRules, at_curb: bool) -> None:
        tags = given.tags
        self.restriction = given.rules("restriction", one_of(_RESTRICTIONS), on_stay=False)
        self.access = [given.rules(mode, _access, on_stay=False) for mode in MODES]
        self.disabled = given.rules("disabled", str, on_stay=False)
        # A lot that names two-wheelers nearly always takes them as well as cars.
        others = [v for v in OTHER_VEHICLES if at_curb or v in ("bus", "coach", "hgv", "taxi")]
        self.others = [rules for name in others if (rules := given.rules(name, str, on_stay=False))]
        self.for_residents = bool(tags.get("zone")) or "residents" in tags.get("private", "")
        self.space = _SPACES.get(tags.get("parking_space", ""))
        if tags.get("maxstay") == "load-unload":
            self.space = "loading"

    def at(self, hour: int) -> tuple[str, str]:
        """The use and the access. Where the public may not park, some drivers may be exempt."""
        usual = self._for(hour, ANYONE)
        if usual in (_CLOSED, _FOR_USERS["private"]):
            for user, terms in _FOR_USERS.items():
                if (own := self._for(hour, user)) != usual and own != _CLOSED:
                    return terms if own == _FOR_USERS[ANYONE] else own
        return usual

    def _for(self, hour: int, user: str) -> tuple[str, str]:
        use = value_at(self.restriction, hour, user) or "parking"
        access = next(filter(None, (value_at(rules, hour, user) for rules in self.access)), None)
        disabled = value_at(self.disabled, hour, user)
        if access is None and any(value_at(rules, hour) == "designated" for rules in self.others):
            access = "no"
        if disabled == "designated" or (disabled == "yes" and access == "no"):
            return _FOR_USERS["disabled"]
        if access == "private" and self.for_residents:
            access = "permit"
        if access == "no":
            use = use if use == "loading" else "closed"
            return self.space or use, "public"
        kept_for, access = _FOR_USERS[access or ANYONE]
        return self.space or (use if kept_for == "parking" else kept_for), access
