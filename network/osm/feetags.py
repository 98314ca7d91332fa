"""The price of parking in each hour, from `fee`, `charge` and their conditional forms."""

import math
from dataclasses import dataclass

from .conditions import ANYONE, read_clauses
from .currency import Exchange
from .hours import hours_on
from .prices import FREE, Price, joined, read_charge
from .tagrules import Rule, TagRules, Value, one_of

UNSTATED = "unstated"
"""The `fee_source` of parking whose tags do not say whether there is a fee."""
_PAID = {"yes": True, "interval": True, "no": False, "free": False, "donation": False}


@dataclass(frozen=True)
class FeeReader:
    """Reads the fees of one facility."""

    given: TagRules
    exchange: Exchange

    def prices(self, assumed_fee: float) -> tuple[list[Price], str]:
        """The price in each hour, and where its amount came from."""
        given = self._with_plain_fee()
        paid = _for_anyone(given.rules("fee", one_of(_PAID)))
        charged = _for_anyone(given.rules("charge", self._price))
        timed, has_charge = given.tags.get("fee:conditional", "").strip(), "charge" in given.tags
        if not (timed or has_charge or paid or any(when.hours for _, when in charged)):
            return [FREE] * 24, UNSTATED
        otherwise = timed.startswith("no") if timed else has_charge
        conditions = [when for _, when in (*paid, *charged)]
        limits = {limit for when in conditions for limit in (when.over_min, when.up_to_min)}
        # Most facilities have only two or three kinds of hour.
        kinds = [tuple(hour in when.hours for when in conditions) for hour in range(24)]
        prices, assumed = {}, False
        for kind, hour in dict(zip(kinds, range(24), strict=True)).items():
            spans = []
            for stay_min in sorted(limits - {0.0} | {math.inf}):
                due, price = _holding(paid, hour, stay_min), _holding(charged, hour, stay_min)
                due = (otherwise or (price is not None and not timed)) if due is None else due
                assumed |= due and price is None
                spans.append((stay_min, (price or Price(float(assumed_fee))) if due else FREE))
            prices[kind] = self._joined(spans)
        if timed and {*prices.values()} == {FREE} and not read_clauses(timed, given.weekday).whole:
            return [FREE] * 24, UNSTATED  # The part that was not read may be the paid one.
        return [prices[kind] for kind in kinds], "assumed" if assumed else "tagged"

    def _with_plain_fee(self) -> TagRules:
        """`fee` is also used for the paid hours, and for the amount."""
        tags = self.given.tags
        if (fee := tags.get("fee", "yes")).strip().lower() in (*_PAID, "unknown"):
            return self.given
        if self._is_amount(fee):
            other = {"charge": fee}
        elif hours_on(fee, self.given.weekday).whole:
            other = {"fee:conditional": f"yes @ ({fee})"}
        else:
            return self.given
        return self.given.of(other | {key: text for key, text in tags.items() if key != "fee"})

    def _is_amount(self, text: str) -> bool:
        try:
            read_charge(text, self.exchange)
        except ValueError:
            return "/" in text and text != "24/7"
        return True

    def _price(self, text: str) -> Price:
        price, whole = read_charge(text, self.exchange)
        if not whole:
            self.given.diagnostics.cannot_read("charge", text)
        return price

    def _joined(self, spans: list[tuple[float, Price]]) -> Price:
        try:
            return joined(spans)
        except ValueError:
            self.cannot_read_conditions()
            return next(price for _, price in spans if price != FREE)

    def cannot_read_conditions(self) -> None:
        """Count conditions that are sound, but that one facility's tariff cannot hold."""
        tags = self.given.tags
        key = "charge:conditional" if "charge:conditional" in tags else "fee:conditional"
        self.given.diagnostics.cannot_read(key, tags.get(key, ""))


def _for_anyone(rules: list[Rule[Value]]) -> list[Rule[Value]]:
    return [(value, when) for value, when in rules if when.user == ANYONE]


def _holding(rules: list[Rule[Value]], hour: int, stay_min: float) -> Value | None:
    """The last rule that holds, but a list of limits on the stay may come in any order."""
    found, last = None, None
    for value, when in rules:
        if hour in when.hours and when.over_min < stay_min <= when.up_to_min:
            around = last and when.over_min <= last.over_min and last.up_to_min <= when.up_to_min
            same = last and (when.over_min, when.up_to_min) == (last.over_min, last.up_to_min)
            if same or not (around and when.on_stay):
                found, last = value, when
    return found
