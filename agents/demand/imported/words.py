"""What the demand's words for purposes, modes and sexes stand for."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from ....network import InputError
from ....network.diagnostics import first_few
from ....network.io.tables import check_rows, plain_name
from ...settings.groups import DemandSettings
from ...settings.kinds import AWAY, PURPOSES

UNSTATED = -1
"""For a purpose."""
_WORDS = {
    "purpose": {
        "home": "home h",
        "work": "work w commute business education school university office e edu educ univ "
        "college atwork kindergarten",
        "shop": "shop s shopping errand errands other personal service o othmaint maintenance "
        "medical",
        "leisure": "leisure l recreation social dining restaurant evening visit eatout othdiscr "
        "sport",
        "pickup": "pickup dropoff escort taxi accompany accomp",
        "delivery": "delivery freight",
        "away": "away through outside",
    },
    "mode": {
        "car": "car auto drive driver cardriver sov van truck freight lorry drivealone "
        "drivealonefree drivealonepay",
        "other": "other walk bike bicycle cycle pt transit bus rail train tram metro passenger "
        "carpassenger ride transitwalk accesswalk egresswalk nonnetworkwalk subway ferry drt "
        "outside",
    },
}
_FEMALE = dict.fromkeys(("f", "female", "woman", "w"), True)
_FEMALE |= dict.fromkeys(("m", "male", "man"), False)


class Vocabulary:
    """The built-in words for `purpose` or for `mode`, and those of `demand.values`."""

    def __init__(self, column: str, demand: DemandSettings) -> None:
        if (key := min(demand.values.keys() - _WORDS.keys(), default=None)) is not None:
            raise InputError(f"demand.values has {key!r}. It may have: {', '.join(_WORDS)}.")
        self.column = column
        built_in = {word: meant for meant, text in _WORDS[column].items() for word in text.split()}
        self.own = {}
        for word, meant in demand.values.get(column, {}).items():
            if plain_name(meant) not in built_in:
                raise InputError(f"demand.values.{column} has {meant!r}, which {self.mend}.")
            self.own[plain_name(word)] = built_in[plain_name(meant)]
        self._words = built_in | self.own | {"": ""}

    @property
    def mend(self) -> str:
        return f"must be one of {', '.join(_WORDS[self.column])}"

    def exact(self, word: str) -> str | None:
        """What a word stands for, a blank for a blank, or None."""
        return self._words.get(plain_name(word))

    def loose(self, word: str) -> str | None:
        """The same for MATSim's, which carry suffixes: `work_28800`, `h7.5`, `shop_daily`."""
        stem = word.rstrip("0123456789._- ")
        # A suffix changes what a mode is: `car_passenger` drives no car.
        first = re.split(r"[\W\d_]", word)[0] if self.column == "purpose" else ""
        if self.column == "mode" and re.fullmatch(r"(?:truck|freight)[\d_].*", word):
            first = "truck"
        return self.exact(word) or self.exact(stem) or self.exact(first) or (None if word else "")

    def warning(self, unknown: Counter[str]) -> list[str]:
        """For words that were passed over, with how often each came."""
        what, taken, example = {
            "purpose": ("Activity types", "shopping", "work"),
            "mode": ("Modes", "not by car", "car"),
        }[self.column]
        return [
            f"{what} that are not known were taken as {taken}: {counted(unknown)}. Say what they "
            f'are, as in demand.values.{self.column} = {{"{word[:40]}" = "{example}"}}.'
            for word, _ in unknown.most_common(1)
        ]


def counted(words: Counter[str]) -> str:
    """The commonest words, each with its count."""
    return first_few((f"{word[:40]} ({count:,})" for word, count in words.most_common()), 10)


def meanings(table: pd.DataFrame, column: str, demand: DemandSettings) -> pd.Series:
    """What each cell stands for, or a blank."""
    words = Vocabulary(column, demand)
    if column not in table:
        return pd.Series("", table.index)
    meant = table[column].map({cell: words.exact(cell) for cell in table[column].unique()})
    mend = f"{words.mend}, or be given one in demand.values.{column}"
    check_rows(table, meant.isna(), column, mend)
    return meant


def purpose_numbers(meant: pd.Series) -> np.ndarray:
    """Purposes as numbers, or `UNSTATED`."""
    return pd.Index(PURPOSES[: AWAY + 1]).get_indexer(meant)


def purposes(table: pd.DataFrame, demand: DemandSettings) -> np.ndarray:
    """Each row's purpose as a number, or `UNSTATED`."""
    return purpose_numbers(meanings(table, "purpose", demand))


def by_car(table: pd.DataFrame, demand: DemandSettings) -> pd.Series:
    """Which rows are by car. One with no mode is."""
    return meanings(table, "mode", demand) != "other"


def female(sexes: pd.Series) -> pd.Series:
    """From words such as `f` and `male`. Codes differ between surveys, and give a blank."""
    return sexes.astype(str).str.lower().map(_FEMALE).astype("boolean")
