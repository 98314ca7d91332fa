"""A map's currency, and the amounts in its tags."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..core.money import MAX_FEE, rounded
from ..currencies import UNITS_PER_EURO, Unit, currency_at, unit_of
from ..diagnostics import Diagnostics
from .extract import Extract

_SIGNS = {
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    **{"£": "GBP", "円": "JPY", "₩": "KRW", "원": "KRW", "₹": "INR", "₺": "TRY", "tl": "TRY"},
    **{"₽": "RUB", "руб": "RUB", "₴": "UAH", "грн": "UAH", "₪": "ILS", "฿": "THB", "₫": "VND"},
    **{"₱": "PHP", "zł": "PLN", "kč": "CZK", "ft": "HUF", "rp": "IDR", "rm": "MYR", "r$": "BRL"},
    **{"us$": "USD", "hk$": "HKD", "nt$": "TWD", "yen": "JPY", "rmb": "CNY"},
}
_SHARED_SIGNS = {
    "$": "USD CAD AUD NZD MXN SGD HKD TWD ARS CLP COP UYU DOP BRL MOP",
    "¥": "JPY CNY",
    "￥": "JPY CNY",
    "元": "CNY TWD HKD MOP",
    "kr": "SEK NOK DKK ISK",
    "fr": "CHF XOF XAF XPF RWF",
    "rs": "INR PKR LKR NPR",
    "lei": "RON MDL",
    "r": "ZAR",
}
"""Signs of several currencies. Far from all of them, a sign stands for the first."""
_SIGN = r"[^\d\s.,:;/()@~<>=-]*"
_NUMBER = r"\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*|\.\d+"
_AMOUNT = re.compile(rf"({_SIGN})\.? ?({_NUMBER})(?:[.,]-)? ?({_SIGN})\.?")
_FINE_UNITS_PER_EURO = 100
"""In a currency with this many units, `5.000` is five thousand."""


def _split(text: str) -> tuple[str, str]:
    """The figure and the sign of an amount such as `2 EUR` or `$1.50`."""
    match = _AMOUNT.fullmatch(text.strip())
    if not match or (match[1] and match[3] and match[1].lower() not in _SIGNS | _SHARED_SIGNS):
        raise ValueError(text)
    return match[2], match[3] or match[1]


def _code(sign: str) -> str:
    """The one currency that a sign can stand for, or blank."""
    is_code = sign.upper() in UNITS_PER_EURO or re.fullmatch("[A-Z]{3}", sign)
    return _SIGNS.get(sign.lower()) or (sign.upper() if is_code else "")


def _number(figure: str, currency: str) -> float:
    figure = re.sub("[ '’]", "", figure)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", figure):
        units = UNITS_PER_EURO.get(currency, 1.0)
        # Dinars have three decimals. Elsewhere a comma here has always meant thousands.
        thousands = units >= _FINE_UNITS_PER_EURO or ("," in figure and units > 0.8)
        return float(re.sub("[.,]", "" if thousands else ".", figure))
    if match := re.fullmatch(r"([1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)(?:[.,](\d\d?))?", figure):
        return float(f"{match[1].replace(match[2], '')}.{match[3] or 0}")
    return float(figure.replace(",", "."))


@dataclass(frozen=True)
class Exchange:
    """Reads tagged amounts into the city's money, and remembers which currencies it converted."""

    unit: Unit = field(default=Unit("EUR", 1.0))
    local: str = ""
    """The currency of the place, which a shared sign such as `$` may stand for."""
    converted: set[str] = field(default_factory=set)

    def read(self, text: str) -> tuple[float, str]:
        """An amount in the city's money, and the currency that it was tagged in, if any."""
        figure, sign = _split(text)
        own, code = self.unit.currency, _code(sign)
        if meanings := _SHARED_SIGNS.get(sign.lower(), "").split():
            code = next((c for c in (own, self.local) if c in meanings), meanings[0])
            # Many countries that the table lacks have a dollar or a franc of their own.
            code = code if own in UNITS_PER_EURO else own or sign
        elif sign and not code:
            raise ValueError(text)
        amount = _number(figure, code or own)
        if own and code not in ("", own):
            amount = rounded(amount * self.rate(code))
            self.converted.add(code)
        if amount > MAX_FEE:
            raise ValueError(text)
        return amount, code

    def rate(self, code: str) -> float:
        """The city's units for one unit of another currency."""
        currency, units = self.unit
        if code not in UNITS_PER_EURO:
            raise ValueError(code)
        # A scale of 1 only says that defaults are left alone. It is no rate of exchange.
        return (UNITS_PER_EURO.get(currency, 1.0) if units == 1 else units) / UNITS_PER_EURO[code]

    def note(self, diagnostics: Diagnostics) -> None:
        """Say what was converted."""
        diagnostics.notes += [
            f"Charges tagged in {code} were converted at a rough rate of {self.rate(code):,.5g} "
            f"{self.unit.currency} to one {code}."
            for code in sorted(self.converted)
        ]


def find_money(
    extract: Extract, currency: str | None, units_per_euro: float | None, diagnostics: Diagnostics
) -> Exchange:
    """The currency that the user gave, or else that of the parking tags, or else of the place."""
    local = currency_at(*np.median(extract.lonlat, axis=0).tolist())
    # Where the place has a known currency, an unknown code is more likely a slip.
    votes = Counter(code for code in _tagged(extract) if code in UNITS_PER_EURO or not local)
    if currency:
        origin = "as city.currency says"
    elif votes:
        currency = max(sorted(votes), key=lambda code: (votes[code], code == local))
        origin = "judging by the map's parking tags"
        if local not in ("", currency):
            diagnostics.notes.append(
                f"The map's parking tags are mostly in {currency}, but the country uses {local}. "
                f'To work in {local}, set city.currency = "{local}".'
            )
    else:
        currency, origin = local, "judging by where the map lies"
    unit = unit_of(currency, units_per_euro)
    diagnostics.assumptions["Money"] = unit.describe(origin)
    return Exchange(unit, local)


def _tagged(extract: Extract) -> Iterator[str]:
    """The currencies that parking names. Shops tag the foreign money that they also take."""
    lots = (
        feature.tags
        for feature in extract.features
        if feature.tags.get("amenity", "").startswith("parking")
        or feature.tags.get("vending") == "parking_tickets"
    )
    pairs = [pair for tags in lots for pair in tags.items()]
    pairs += [p for way in extract.ways for p in way.tags.items() if p[0].startswith("parking")]
    for key, value in pairs:
        if value == "yes" and (match := re.search(r"currency:([A-Z]{3})$", key)):
            yield match[1]
        elif "charge" in key or key.endswith("fee"):
            # In a condition, `AND 08:00` would pass for an amount.
            amounts = re.sub(r"@ ?\([^)]*\)|@[^;]*", "", value)
            signs = (found[3] or found[1] for found in _AMOUNT.finditer(amounts))
            yield from {_code(sign) for sign in signs} - {""}
