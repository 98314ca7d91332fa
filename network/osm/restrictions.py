"""Turn restrictions, as the runs of links that a car may not drive."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from ..diagnostics import Diagnostics
from .access import VEHICLES
from .blocks import Layout
from .daytime import SUFFIX, by_hour, usual
from .extract import Extract, Relation, Tags
from .roadtags import note_part_time

Run = tuple[int, ...]
"""Links, one after another."""

LONGEST_VIA = 30
"""Links. A longer restriction is not applied."""
_RULE_KEYS = (*(f"restriction:{mode}" for mode in VEHICLES), "restriction")
_TIME_KEYS = ("time", "hour_on", "day_on")


def forbidden_runs(
    extract: Extract, layout: Layout, links: pd.DataFrame, weekday: str, diagnostics: Diagnostics
) -> list[Run]:
    """Two links for a restriction by way of a node, and more for one by way of a street."""
    junctions = _Junctions(extract, layout, links)
    streets = {layout.ways[piece.way].id for block in layout.blocks for piece in block.pieces}
    forbidden, broken = [], 0
    for turn in extract.restrictions:
        sources, targets, vias = (turn.ids("w", role) for role in ("from", "to", "via"))
        if sources and streets.isdisjoint(sources):
            continue
        rule = _rule(turn.tags, weekday, diagnostics)
        if any(ways and streets.isdisjoint(ways) for ways in (targets, vias)):
            # A ban on a turn off the simulated streets is kept anyway. A duty to take it cannot be.
            broken += rule.startswith("only_")
        elif rule:
            runs = list(junctions.runs(turn, rule))
            broken += not runs and not junctions.meet(turn)
            forbidden += junctions.departures(runs) if rule.startswith("only_") else runs
    diagnostics.note_count(
        broken, "Turn restrictions not applied, because their ways are missing or do not join"
    )
    return sorted(set(forbidden))


def _rule(tags: Tags, weekday: str, diagnostics: Diagnostics) -> str:
    """The restriction on cars, such as `no_left_turn`, or blank for none."""
    exempt = {name.strip() for name in tags.get("except", "").replace(",", ";").split(";")}
    if exempt & {*VEHICLES} or tags["type"] not in _RULE_KEYS:
        return ""
    given = {key: text for key, text in tags.items() if key.removesuffix(SUFFIX) in _RULE_KEYS}
    unread: set[str] = set()
    day = [
        next((now[key].strip() for key in _RULE_KEYS if key in now), "none")
        for now in by_hour(_with_old_times(given, tags), weekday, unread)
    ]
    timed = [key for key in tags if key in _TIME_KEYS or (key in given and key.endswith(SUFFIX))]
    for key in timed if unread else ():
        diagnostics.cannot_read(key, tags[key])
    if len(set(day)) > 1:
        note_part_time(timed[0], diagnostics)
    if not any(key.startswith("restriction") for key in tags):
        diagnostics.cannot_read("restriction", "")
    for rule in sorted({*day} - {"none"}):
        if not rule.startswith(("no_", "only_")):
            diagnostics.cannot_read("restriction", rule)
    # No car turns on red here, so a ban on it changes nothing.
    free = [not rule.startswith(("no_", "only_")) or "red" in rule.split("_") for rule in day]
    return usual(list(zip(free, day, strict=True)))[1] if not usual(free) else ""


def _with_old_times(given: Tags, tags: Tags) -> Tags:
    """`day_on`, `hour_on` and `time` came before `restriction:conditional`."""
    if tags.keys().isdisjoint(_TIME_KEYS):
        return given
    days = "-".join(tags[key] for key in ("day_on", "day_off") if key in tags)
    starts, ends = (tags.get(key, "").split(";") for key in ("hour_on", "hour_off"))
    spans = ",".join(f"{start}-{end}" for start, end in zip(starts, ends, strict=False) if start)
    when = f"{days} {tags.get('time', spans)}"
    return {
        key.removesuffix(SUFFIX) + SUFFIX: text if key.endswith(SUFFIX) else f"{text} @ ({when})"
        for key, text in given.items()
    }


@dataclass
class _Junctions:
    """Follows a relation's ways over the links."""

    extract: Extract
    layout: Layout
    links: pd.DataFrame
    leaving: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    ending_on: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))

    def __post_init__(self) -> None:
        self.rows = list(self.links.itertuples())
        self.nodes = {way.id: set(way.nodes) for way in self.layout.ways}
        for link in self.rows:
            self.leaving[link.from_row].append(link.Index)
            self.ending_on[link.last_way].append(link.Index)

    def _after(self, link: int) -> list[int]:
        return self.leaving[self.rows[link].to_row]

    def _ways(self, link: int) -> set[int]:
        pieces = self.layout.blocks[self.rows[link].block].pieces
        return {self.layout.ways[piece.way].id for piece in pieces}

    def runs(self, turn: Relation, rule: str) -> Iterator[Run]:
        """Each way to drive from the relation's `from` to its `to`."""
        sources, targets, vias = (set(turn.ids("w", role)) for role in ("from", "to", "via"))
        nodes = turn.ids("n", "via")
        if not (vias or nodes):
            # A relation with no `via` is plain enough where its ways meet only once.
            nodes = [*shared] if len(shared := self._shared(sources, targets)) == 1 else []
        for first in (link for way in sorted(sources) for link in self.ending_on[way]):
            if not (vias or self.extract.node_id[self.rows[first].to_row] in nodes):
                continue
            for run in self._over((first,), vias):
                named = [n for n in self._after(run[-1]) if self.rows[n].first_way in targets]
                if rule.endswith("u_turn") and sources == targets and not vias:
                    named = [link for link in named if link == self.rows[first].opposite]
                elif sources == targets:
                    named = [link for link in named if link != self.rows[first].opposite] or named
                yield from ((*run, last) for last in named)

    def _over(self, run: Run, vias: set[int]) -> Iterator[Run]:
        """The run, carried on until it has been on all the ways of `vias`."""
        waiting, tries = [run], 0
        while waiting and tries < 10 * LONGEST_VIA:
            run, tries = waiting.pop(), tries + 1
            if vias <= {way for link in run[1:] for way in self._ways(link)}:
                yield run
            driven = {self.rows[link].block for link in run}
            for link in self._after(run[-1]) if len(run) <= LONGEST_VIA else ():
                if self._ways(link) <= vias and self.rows[link].block not in driven:
                    waiting.append((*run, link))

    def _shared(self, one: set[int], other: set[int]) -> set[int]:
        first, second = ({n for w in ways for n in self.nodes.get(w, ())} for ways in (one, other))
        return first & second

    def meet(self, turn: Relation) -> bool:
        """Whether its ways meet at its node, so that only a one-way rule can have left no turn."""
        sources, targets = (set(turn.ids("w", role)) for role in ("from", "to"))
        return not self._shared(sources, targets).isdisjoint(turn.ids("n", "via"))

    def departures(self, runs: list[Run]) -> list[Run]:
        """Every way to leave these runs before their end, which is what `only_*` forbids."""
        kept = {run[:length] for run in runs for length in range(1, len(run) + 1)}
        starts = kept - set(runs)
        return [(*run, n) for run in starts for n in self._after(run[-1]) if (*run, n) not in kept]
