"""Reading the values of tags: durations, counts and sizes.

Each reader raises `ValueError` for text that it does not understand.
"""

import math
import re

_MINUTES = {"m": 1, "h": 60, "d": 1440, "w": 10080}
_SPELL = r"(\d{1,6}(?:[.,]\d+)?)? ?(min[a-z]*|m|h|hrs?|hours?|std|d|days?|weeks?)\b"
_UNITS = {"": 1.0, "m": 1.0, "cm": 0.01, "t": 1.0, "kg": 0.001}
_UNITS |= {"st": 0.907, "lt": 1.016, "lbs": 0.000454}
_NO_LIMIT = ("none", "no", "default", "below_default", "unsigned", "no_sign", "no_indications")


def minutes(text: str) -> float:
    """A duration such as `2 hours`, `90 min`, `1h30` or `01:30`. `no` is infinite."""
    text = text.strip().lower()
    if text in ("no", "none", "unlimited", "0"):
        return math.inf
    if match := re.fullmatch(r"(\d{1,4}) ?(?::|h|hours?) ?(\d\d) ?(?:m[a-z]*)?", text):
        return 60.0 * int(match[1]) + int(match[2]) or math.inf
    if (match := re.fullmatch(_SPELL, text)) and match[1]:
        return _spell_min(match) or math.inf
    raise ValueError(text)


def _spell_min(match: re.Match[str]) -> float:
    unit = "h" if match[2] == "std" else match[2][0]
    return float((match[1] or "1").replace(",", ".")) * _MINUTES[unit]


def period(text: str) -> tuple[float, str]:
    """The minutes of a period such as `hour` or `20 min`, and the text that follows it."""
    if (match := re.match(_SPELL, text)) and (length_min := _spell_min(match)):
        return length_min, text[match.end() :].strip(" .")
    raise ValueError(text)


def count(text: str) -> int:
    """A number of spaces, such as `40`, `~40` or `1,200`."""
    match = re.fullmatch(
        r"(?:~|ca\.? ?|approx\.? ?)?(\d{1,5})\+?", re.sub(r"(?<=\d)[, ](?=\d{3})", "", text.strip())
    )
    if not match:
        raise ValueError(text)
    return int(match[1])


def size(text: str) -> float:
    """A length in metres or a weight in tonnes, such as `2.1`, `6'6"` or `3500 kg`."""
    text = text.strip().lower()
    if text in _NO_LIMIT:
        return math.inf
    if match := re.fullmatch(r"(\d{1,3}) ?(?:'|ft) ?(?:(\d\d?(?:\.\d)?) ?(?:\"|''|in)?)?", text):
        return 0.3048 * int(match[1]) + 0.0254 * float(match[2] or 0)
    if (match := re.fullmatch(r"(\d{1,6}(?:[.,]\d+)?) ?([a-z]*)", text)) and match[2] in _UNITS:
        return float(match[1].replace(",", ".")) * _UNITS[match[2]] or math.inf
    raise ValueError(text)
