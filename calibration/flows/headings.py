"""Which columns of a published file hold daily and peak-hour totals, told from their headings."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

WEEKDAY, ANY_DAY, ONE_DAY = "the mean weekday", "the mean of all days", "single days"
_DAILY = {
    WEEKDAY: "aawdt awdt aawt awt adwt dtvw dtvwt dwv tmjo tjom imdl kavl hdt hvdt amvd vdt",
    ANY_DAY: "aadt adt aadf dtv jdtv tmja mja tmj tjm djma imd imda tgm tgma tmda tpda kvl sdr "
    "sdrr rpdi allmotorvehicles",
    ONE_DAY: "daily vpd etmaal",
}
_PEAKS = {
    "am_peak": "ampk ampeak ampkhr ampeakhour peakam amphv msp hpm morgenspitze ochtendspits",
    "pm_peak": "pmpk pmpeak pmpkhr pmpeakhour peakpm pmphv asp hps abendspitze avondspits",
    "peak": "peakhour peakhr pkhr phv spitzenstunde",
}
_OTHER_THINGS = (
    r"truck|trk|heavy|hgv|lkw|schwer|pesad|pesant|lourd|tung|rask|combin|single|bus|bike|bicy|"
    r"cycl|velo|^rad|^ped|pct|perc|prct|ratio|share|anteil|andel|factor|year|jahr|annee|date|"
    r"time|start|future|forecast|progn|code|type|source|method|flag|qual|class|growth|change|"
    r"speed|^(?:sv|pl|hv|yr|dt|id|src|fut|p|k|d|t)$"
)
"""A heading with one of these words is about some of the vehicles, or about the count itself."""


class Total(NamedTuple):
    """A column of totals."""

    heading: str
    days: str
    """What its days are: `WEEKDAY`, `ANY_DAY` or `ONE_DAY`."""
    year: int
    extra_words: int


def _words(heading: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", heading.replace("%", " pct ")).encode("ascii", "ignore")
    return re.findall(r"[a-z]+|\d+", plain.decode().lower())


def _total(heading: str, names: str, days: str) -> Total | None:
    words = _words(heading)
    letters = [word for word in words if word.isalpha()]
    for name in names.split():
        # The name may be written in parts, as in `AM_PEAK`, or be joined to a prefix or suffix.
        pattern = " ?".join(name)
        found = re.search(rf"\b(?:count|cur|tot)?{pattern}(?:kfz|tv|vol)?\b", " ".join(letters))
        if found:
            others = (found.string[: found.start()] + found.string[found.end() :]).split()
            if not any(re.search(_OTHER_THINGS, word) for word in others):
                years = [int(word) for word in words if re.fullmatch(r"(19|20)?\d\d", word)]
                year = max((y if y > 99 else 2000 + y - 100 * (y > 69) for y in years), default=0)
                return Total(heading, days, year, len(others))
    return None


def described(heading: str) -> Total:
    """A column that the user has named as the daily one."""
    found = (_total(heading, names, days) for days, names in _DAILY.items())
    return next(filter(None, found), Total(heading, ONE_DAY, 0, 0))


def candidates(headings: Sequence[str], period: str, weekend: bool) -> list[Total]:
    """The columns that suit a period best: one, or one for each year with the latest first.

    Two of the same year mean that the headings do not tell which to read.
    """
    kinds = _DAILY if period == "daily" else {ANY_DAY: _PEAKS[period]}
    if period != "daily":
        headings = [h for h in headings if period != "peak" or not {"am", "pm"} & set(_words(h))]
    else:
        peaks = " ".join(_PEAKS.values()) + " peak"
        headings = [h for h in headings if not _total(h, peaks, ANY_DAY)]
    for days in sorted(kinds, key=lambda days: weekend and days == WEEKDAY):
        if found := list(filter(None, (_total(h, kinds[days], days) for h in headings))):
            fewest = min(total.extra_words for total in found)
            found = [total for total in found if total.extra_words == fewest]
            return sorted(found, key=lambda total: -(total.year or 9999))
    return []
