"""Curb faces, from the tags on each street or else from an estimate."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from ..geometry import Ints
from ..osm.blocks import Layout, Piece
from ..osm.parkingtags import Parking, TagReader, Terms
from ..settings import CitySettings
from .bays import Bay
from .estimate import SHARES, street_group
from .setbacks import Side, Span, cars_in, free_spans


class _Stretch(NamedTuple):
    """One side of a piece."""

    piece: Piece
    way_side: str
    parking: Parking
    group: str | None
    """For the estimate, where the tags are silent."""

    @property
    def sort(self) -> tuple:
        """Neighbours of the same sort make one face."""
        parking = self.parking
        return *parking[:3], parking.capacity is None, parking.staggered, self.group


@dataclass
class FaceMaker:
    """Walks along both sides of each block, and makes a face of each run of like parking."""

    layout: Layout
    reader: TagReader
    settings: CitySettings
    blocked: dict[Side, list[Span]]
    bays: dict[Side, list[Bay]]
    """What is drawn on its own, and so is counted already or leaves no room."""
    medians: Ints
    _sides: dict[tuple[int, str], Parking] = field(default_factory=dict)
    _shared: dict[tuple, float] = field(default_factory=lambda: defaultdict(float))

    def faces(self, along: Ints) -> pd.DataFrame:
        """The facility columns, and `link`, `on_right`, `start_m`, `end_m`, `group` and `room`.

        Args:
            along: The link that runs along each block, or -1.
        """
        rows = [
            face | {"link": link, "on_right": right}
            for index, link in enumerate(along.tolist())
            for right in (True, False)
            if link >= 0
            for face in self._side_faces(index, right)
        ]
        return pd.DataFrame(rows)

    def _side_faces(self, index: int, right: bool) -> Iterator[dict[str, Any]]:
        stretches = [self._stretch(index, right, p) for p in self.layout.blocks[index].pieces]
        bays = self.bays.get((index, right), [])
        blocked = self.blocked.get((index, right), []) + [(bay.start_m, bay.end_m) for bay in bays]
        # Where ordinary bays are drawn, the mapper has shown all the parking on that side.
        drawn = any(bay.use == "parking" and bay.spaces for bay in bays)
        for _, run in groupby(stretches, lambda stretch: stretch.sort):
            run = list(run)
            if run[0].parking.present or (run[0].group and not drawn):
                yield from self._run_faces(run, blocked, bays)

    def _stretch(self, index: int, right: bool, piece: Piece) -> _Stretch:
        side, tags = "right" if right != piece.against else "left", self.layout.ways[piece.way].tags
        if (piece.way, side) not in self._sides:
            self._sides[piece.way, side] = self.reader.side(
                tags, side, self.settings.curb_fee_per_h
            )
        parking, group = self._sides[piece.way, side], None
        if parking.present is None:
            by_median = self.medians[index] == (1 if right else -1)
            road, block_m = self.layout.roads[piece.way], self.layout.blocks[index].length_m
            group = street_group(road, tags, side, block_m, by_median)
        return _Stretch(piece, side, parking, group)

    def _run_faces(
        self, run: list[_Stretch], blocked: list[Span], bays: list[Bay]
    ) -> Iterator[dict[str, Any]]:
        first, whole = run[0], (run[0].piece.start_m, run[-1].piece.end_m)
        free = free_spans(*whole, blocked)
        room = cars_in(free, first.parking.orientation)
        if first.parking.staggered:
            room = (room + (first.way_side == "right")) // 2
        bays = [bay for bay in bays if whole[0] <= (bay.start_m + bay.end_m) / 2 < whole[1]]
        if first.group:
            share = self.settings.untagged_share
            capacity = math.floor(room * (SHARES[first.group] if share is None else share) + 0.5)
            source = "assumed"
        elif first.parking.capacity is None:
            capacity, source = room, "measured"
        else:
            capacity, source = sum(self._share(stretch, "capacity") for stretch in run), "tagged"
            # The count for the way includes the bays that are also drawn.
            if drawn := sum(bay.spaces for bay in bays):
                capacity = max(min(capacity - drawn, room), 0)
        way_id = self.layout.ways[first.piece.way].id
        face = {
            "facility": f"way/{way_id}:{first.way_side}",
            "kind": "curb",
            "osm_id": way_id,
            "source": source,
            "start_m": free[0][0] if room else whole[0],
            "end_m": free[-1][1] if room else whole[1],
            "group": first.group,
            "room": room,
        }
        disabled = sum(self._share(stretch, "disabled") for stretch in run)
        disabled = max(disabled - sum(bay.spaces for bay in bays if bay.use == "disabled"), 0)
        yield from with_disabled_bays(face, first.parking.terms, capacity, disabled)

    def _share(self, stretch: _Stretch, count: str) -> int:
        """A stretch's part of a count for its whole way, rounded so that the parts add up."""
        piece, way_id = stretch.piece, self.layout.ways[stretch.piece.way].id
        key = way_id, stretch.way_side, count
        before = self._shared[key]
        part = (piece.end_m - piece.start_m) / max(self.layout.way_length_m[way_id], 1e-9)
        self._shared[key] += getattr(stretch.parking, count) * part
        return round(self._shared[key]) - round(before)


def with_disabled_bays(
    row: dict[str, Any], terms: Terms, capacity: int, disabled: int
) -> Iterator[dict[str, Any]]:
    """A facility's row, with its disabled bays as another. Neither if it would have no spaces."""
    row = row | terms.columns()
    disabled = min(disabled, capacity) if row["use"] == "parking" else 0
    if capacity > disabled:
        yield row | {"capacity": capacity - disabled}
    if disabled:
        name = f"{row['facility']}:disabled"
        yield row | {"facility": name, "capacity": disabled, "use": "disabled", "exceptions": ""}
