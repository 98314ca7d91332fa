"""The words by which feeds say that a space is taken or free, or that a count means nothing."""

import re

import numpy as np
import pandas as pd

from ..network.diagnostics import first_few
from ..network.io import cells
from ..network.io.tables import check_rows, plain_name
from .names import STATES
from .readings import Source, each, numbers

TAKEN, FULL, FREE, OPEN = "taken", "full", "free", "open"
CLOSED, NO_DATA, YES, NO = "closed", "no data", "yes", "no"
_WORDS = {
    TAKEN: "occupied present taken busy parked inuse vehiclepresent arrival arrived belegt besetzt "
    "occupe occupee ocupado ocupada occupato occupata bezet optaget upptagen opptatt varattu "
    "zajete zajety obsazeno",
    FULL: "full fullatentrance voll complet plein completo lleno pieno lotado vol fullt taynna",
    FREE: "free vacant unoccupied available empty absent notpresent notoccupied clear departure "
    "departed frei unbelegt libre disponible libero libera livre vrij ledig vapaa wolne volno",
    OPEN: "open opened ok active online operational normal valid working inservice almostfull "
    "spacesavailable spaces filling emptying static openingtimesinforce offen geoffnet geoeffnet "
    "ouvert ouverte abierto abierta aperto aperta aberto geopend oppen aben apen auki otwarty",
    CLOSED: "closed closedabnormal temporarilyclosed temporaryclosed permanentlyclosed shut "
    "blocked suspended maintenance geschlossen gesperrt ferme fermee cerrado cerrada chiuso chiusa "
    "fechado encerrado gesloten dicht stangd stangt lukket stengt suljettu zamkniety zavreno",
    NO_DATA: "nodata unknown statusunknown offline error fault faulty failure invalid inactive "
    "unavailable notavailable outofservice outoforder disconnected nosignal noinformation stale "
    "missing undefined keinedaten keineangabe unbekannt storung stoerung gestort defekt "
    "ausserbetrieb inconnu inconnue indisponible horsservice invalide pasdedonnees desconocido "
    "sindatos fueradeservicio nodisponible sconosciuto nondisponibile fuoriservizio desconhecido "
    "semdados onbekend geendata storing buitendienst okand ukendt ukjent tuntematon brakdanych",
    YES: "true yes y t ja oui si sim wahr vrai",
    NO: "false no n f nein non nee nao falsch faux",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_CODES = {"1": YES, "1.0": YES, "0": NO, "0.0": NO, "-1": NO_DATA, "-1.0": NO_DATA}
_NO_READING = (CLOSED, NO_DATA)
_UNKNOWN = "?"


def _meaning(cell: str) -> str:
    """Blank for a blank. Of a list of states, as NGSI has, one that voids the reading counts."""
    if cell.lower() in cells.BLANKS:
        return ""
    listed = re.findall(r'"([^"]*)"', cell[:200]) if cell.startswith("[") else [cell[:200]]
    found = [_CODES.get(word) or _MEANINGS.get(plain_name(word), _UNKNOWN) for word in listed]
    return next((meant for meant in found if meant in _NO_READING), found[0] if found else "")


def _meanings(table: pd.DataFrame, column: str) -> pd.Series:
    return each(table, column, lambda text: text.astype(object).map(_meaning))


def _is_word(table: pd.DataFrame, column: str) -> pd.Series:
    return each(table, column, lambda text: ~text.str.contains(r"\d"))


def values(table: pd.DataFrame, kind: str) -> tuple[pd.Series, bool]:
    """The column `value` as numbers, and whether it held the states of single spaces.

    Those become 1 for a car and 0 for none. `kind` is the column that it was read as.
    """
    meant, worded = _meanings(table, "value"), _is_word(table, "value")
    void = worded & meant.isin(_NO_READING)
    counted = (~worded & (meant == _UNKNOWN)).any()
    if kind != "status" and (counted or not (worded & ~void & (meant != "")).any()):
        full = meant.isin((FULL, TAKEN)) & (kind == "free")
        text = table.assign(value=table["value"].mask(void, "").mask(full, "0"))
        text.attrs = table.attrs
        return numbers(text, "value"), False
    heading = table.attrs["headings"].get("value", "HEADING")
    if kind == "status":
        mend = (
            "could mean taken or free. Say what yes or 1 means with "
            f"--column occupied={heading} or --column free={heading}"
        )
        check_rows(table, meant.isin((YES, NO)), "value", mend)
    mend = "is not the state of one space. Write occupied, free or unknown, or give a count"
    check_rows(table, meant.isin((_UNKNOWN, OPEN, FULL)), "value", mend)
    cars = {TAKEN: 1.0, FREE: 0.0, YES: float(kind != "free"), NO: float(kind == "free")}
    return meant.map(cars).astype(float), True


def out_of_service(table: pd.DataFrame, source: Source) -> np.ndarray:
    """For each row, the rule by which its state leaves it out, or a blank."""
    rules = np.full(len(table), "", object)
    for column in table.columns.intersection([*STATES, "value"]):
        meant = _meanings(table, column)
        void = meant.isin((*_NO_READING, {"open": NO, "closed": YES}.get(column)))
        heading = table.attrs["headings"].get(column, column)
        if column == "value":
            void &= _is_word(table, column)
        else:
            unclear = meant.isin((_UNKNOWN, YES, NO) if column == "status" else (_UNKNOWN,))
            _tell_of_unknown(table[column], unclear, heading, source)
        words = table.loc[void.to_numpy(), column].str.slice(0, 40)
        rules[void.to_numpy()] = [f"With {heading} {word!r}: left out" for word in words]
    return rules


def _tell_of_unknown(text: pd.Series, unclear: pd.Series, heading: str, source: Source) -> None:
    if unclear.any():
        words = first_few((repr(word[:40]) for word in text[unclear.to_numpy()].unique()), 8)
        # One word throughout marks no row as special.
        tell = source.tally.warn if text.nunique() > 1 else source.tally.note
        tell(
            f"{unclear.sum():,} readings in {source.label} were kept although their {heading} is "
            f"not understood: {words}. Delete those that mean closed or faulty, or name a column "
            f"of yes and no with --column open={heading} or --column closed={heading}."
        )
