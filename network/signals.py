"""Who waits at a junction: signal plans and giving way."""

import math
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from .arrays import Control, Floats, Streets
from .geometry import Ints, headings

CYCLE_S = 90.0
LOST_S = 4.0
"""Amber and all-red after each phase."""
PEDESTRIAN_SHARE = 0.25
"""Of the cycle, where no street crosses."""
INNER_LINK_M = 35.0
"""Signalled nodes joined by a link this short are one junction..."""
JUNCTION_SPAN_M = 70.0
"""...unless that would make it wider than this."""
LEAST_SHARE = 0.25
"""Of the green, for a phase with next to no cars: people must still cross beside it."""
SAME_AXIS = math.cos(math.radians(40))


def controls(nodes: pd.DataFrame, links: pd.DataFrame, cycle_s: float) -> pd.DataFrame:
    """Each link's `control`, `cycle_s`, `green_start_s`, `green_s`, `signal` and `phase`."""
    tail, head = links["tail"].to_numpy(), links["head"].to_numpy()
    inside = ~links["outside"].to_numpy()
    junction = _junctions(nodes, links[inside])
    inner = (junction[tail] == junction[head]) & (links["length_m"].to_numpy() <= JUNCTION_SPAN_M)
    approach = inside & (junction[head] >= 0) & ~inner

    control = np.where(_gives_way(links) & (junction[head] < 0), Control.GIVE_WAY, Control.PRIORITY)
    control[approach] = Control.SIGNAL
    start_s, green_s = np.zeros(len(links)), np.zeros(len(links))
    phase = np.zeros(len(links), np.int8)
    heading = headings(links["geometry"].to_numpy(), 1.0, reach_m=20)
    weight = links["road_class"].to_numpy() + 1.0
    approaches, ids = np.flatnonzero(approach), nodes["id"].to_numpy()
    for node, rows in pd.Series(approaches).groupby(junction[head[approaches]]).indices.items():
        members = approaches[rows]
        start_s[members], green_s[members] = _phases(heading[members], weight[members], cycle_s)
        phase[members] = start_s[members] > 0
        # Offsets are not on the map. A hash leaves signals uncoordinated, the same in each build.
        start_s[members] += zlib.crc32(str(ids[node]).encode()) % round(cycle_s)
    return pd.DataFrame(
        {
            "control": control,
            "cycle_s": np.where(approach, cycle_s, 0.0),
            "green_start_s": start_s % cycle_s,
            "green_s": green_s,
            "signal": np.where(approach, junction[head], -1),
            "phase": phase,
        }
    )


def retimed(streets: Streets, roads: pd.DataFrame, flow_per_h: Floats) -> Streets:
    """The streets with each signal's green shared out by these flows, after Webster (1958).

    Each phase gets green in proportion to the flow in its busiest lane. The cycle and the start of
    the first phase stay. So do signals with one phase, with no cars, or with timings of their own.
    """
    rows = np.flatnonzero(roads["signal"] >= 0)
    signal, phase = (roads[column].to_numpy()[rows] for column in ("signal", "phase"))
    load = np.full((signal.max(initial=0) + 1, 2), -1.0)
    np.maximum.at(load, (signal, phase), (flow_per_h / streets.lanes)[rows])
    start_s = np.zeros(len(load))
    start_s[signal[phase == 0]] = streets.green_start_s[rows[phase == 0]]
    shared = ((load.min(axis=1) >= 0) & (load.sum(axis=1) > 0))[signal]
    rows, signal, second = rows[shared], signal[shared], phase[shared] == 1

    cycle_s = streets.cycle_s[rows]
    usable_s = cycle_s - 2 * LOST_S
    share = load[signal, 0] / load[signal].sum(axis=1)
    first_s = usable_s * share.clip(LEAST_SHARE, 1 - LEAST_SHARE)
    green_start_s, green_s = streets.green_start_s.copy(), streets.green_s.copy()
    green_start_s[rows] = (start_s[signal] + second * (first_s + LOST_S)) % cycle_s
    green_s[rows] = np.where(second, usable_s - first_s, first_s)
    return replace(streets, green_start_s=green_start_s, green_s=green_s)


def _phases(heading: Floats, weight: Floats, cycle_s: float) -> tuple[Floats, Floats]:
    """Start and length of green for one junction's approaches: the main axis, then the rest."""
    main = np.abs(heading @ heading[weight.argmax()]) >= SAME_AXIS
    if main.all():
        share = 1 - PEDESTRIAN_SHARE
    else:
        share = float(np.clip(weight.max() / (weight.max() + weight[~main].max()), 0.5, 0.7))
    usable_s = cycle_s - 2 * LOST_S
    main_s = share * usable_s
    return np.where(main, 0.0, main_s + LOST_S), np.where(main, main_s, usable_s - main_s)


def _junctions(nodes: pd.DataFrame, links: pd.DataFrame) -> Ints:
    """For each node, the first node of the signalled junction that it is part of, or -1."""
    xy, signal = nodes[["x_m", "y_m"]].to_numpy(), nodes["signal"].to_numpy().copy()
    short = links[links["length_m"] <= INNER_LINK_M].sort_values("length_m", kind="stable")
    pairs = np.sort(short[["tail", "head"]].to_numpy(), axis=1)
    # An unmarked node between two signalled ones is a corner of the same junction.
    near = np.unique(np.concatenate([pairs, pairs[:, ::-1]]), axis=0)
    signal |= np.bincount(near[:, 0], signal[near[:, 1]], len(nodes)) >= 2

    junction = np.where(signal, np.arange(len(nodes)), -1)
    members = {node: [node] for node in np.flatnonzero(signal)}
    for pair in pairs[signal[pairs].all(axis=1)]:
        first, second = sorted(junction[pair])
        joined = members[first] + members[second]
        if first != second and np.hypot(*np.ptp(xy[joined], axis=0)) <= JUNCTION_SPAN_M:
            members[first] = joined
            junction[joined] = first
    junction[~np.isin(junction, junction[nodes["signal"].to_numpy()])] = -1
    return junction


def _gives_way(links: pd.DataFrame) -> np.ndarray:
    """Links that end where a greater road, or a roundabout, also arrives."""
    rank = (links["road_class"] + 10 * links["roundabout"]).where(~links["outside"], -1)
    greatest = rank.groupby(links["head"]).transform("max")
    return ((rank < greatest) & ~links["outside"]).to_numpy()
