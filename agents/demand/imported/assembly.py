"""From people's lists of stops to the part of their days that is on the map."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....network import InputError
from ....network.arrays import DAY_S
from ....network.core.random import branch, draws, key_of
from ....network.diagnostics import Diagnostics
from ....network.geometry import spread
from ...settings import ModelSettings
from ...settings.groups import MAX_DRIVERS, DemandSettings
from ...settings.kinds import AWAY, GROUP_OF_PURPOSE, HOME, RESIDENT, SHOP, SHOPPER, THROUGH
from ..distributions import gamma, person_keys
from ..gates import pick_gates
from ..population import NOWHERE, Population, Provenance
from ..synthesis import hand_out_private_spaces, personal_traits
from .diaries import Diaries
from .locations import Locator
from .reading import TRAITS
from .words import UNSTATED

GROUP_OF = np.append(GROUP_OF_PURPOSE, SHOPPER)
"""By purpose. The last is for `UNSTATED`."""
_ACCESS_S = 300.0
"""From the gate or the home to the start of an activity."""
_DETOUR = 1.3
_XY = ["x_m", "y_m"]


def copies(weights: np.ndarray, seed: int) -> np.ndarray:
    """Row numbers, each as often as its weight, rounded so that the total is kept."""
    if weights.sum() > MAX_DRIVERS:
        raise InputError(
            f"The demand holds {weights.sum():,.0f} people, and the limit is {MAX_DRIVERS:,}. "
            "Check the weights, or leave out those who do not come near the map."
        )
    bounds = np.floor(np.cumsum(weights) + 0.999 * draws(key_of(seed), "copies") + 1e-6)
    return np.repeat(np.arange(len(weights)), np.diff(bounds, prepend=0).astype(np.int64))


def _select(
    people: pd.DataFrame, stops: pd.DataFrame, rows: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """These people, some perhaps several times, with their stops."""
    first = np.searchsorted(stops["driver"], np.arange(len(people) + 1))
    count = np.diff(first)[rows]
    driver, rank = spread(count)
    at = first[rows][driver] + rank
    taken = stops.iloc[at].assign(driver=driver).reset_index(drop=True)
    return people.iloc[rows].reset_index(drop=True), taken


def assemble(
    diaries: Diaries, locator: Locator, settings: ModelSettings, diagnostics: Diagnostics, seed: int
) -> Population:
    """Weigh, place and time the diaries."""
    demand = settings.demand
    people, stops = _who_comes(diaries, locator, demand, diagnostics, seed)
    keys = person_keys(seed, len(people))
    rank = stops.groupby("driver").cumcount().to_numpy(np.uint64)
    stop_keys = branch(keys[stops["driver"]], rank)
    unstated = (stops["purpose"] == UNSTATED) & stops["inside"]
    diagnostics.note_count(unstated.sum(), "Stops with no purpose, taken as shopping")
    stops["purpose"] = np.where(stops["inside"], stops["purpose"].mask(unstated, SHOP), AWAY)
    stops["place"] = np.where(
        stops["inside"], locator.places(stops, draws(stop_keys, "own place")), NOWHERE
    )
    stops["stay_draw"] = draws(stop_keys, "own stay")

    first = stops.drop_duplicates("driver").set_index("driver")
    main = stops[stops["inside"] & (rank > 0)].drop_duplicates("driver").set_index("driver")
    purpose = main["purpose"].reindex(people.index, fill_value=AWAY)
    group = np.where(first["inside"], RESIDENT, GROUP_OF[purpose])
    gates = _gates(stops, group, keys, locator)
    stops = _timed(stops, locator, settings.plans.car.speed_kmh)
    table = _traits(people, demand, keys, diagnostics).assign(group=group, home=first["place"])
    table = table.assign(**gates.fillna({"outside_km": table["outside_km"]}))
    table["depart_s"] = stops.drop_duplicates("driver")["end_s"].to_numpy().clip(min=0)

    activities, open_ended = _activities(stops, diaries, demand, diagnostics)
    extras = diaries.extras.reset_index(drop=True)
    population = Population.from_tables(
        table, activities.join(extras, "extra").drop(columns="extra")
    )
    hand_out_private_spaces(locator.city, population)
    kept = np.ones(len(population.activities["driver"]), bool)
    kept[population.first_activity[open_ended + 1] - 1] = False
    return replace(
        population,
        activities={name: values[kept] for name, values in population.activities.items()},
        provenance=Provenance(
            diaries.source, tuple(diagnostics.notes), tuple(diagnostics.warnings)
        ),
    )


def _who_comes(
    diaries: Diaries, locator: Locator, demand: DemandSettings, diagnostics: Diagnostics, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those whose cars are driven on the map, each as often as their weight."""
    people, stops = diaries.people, diaries.stops.reset_index(drop=True)
    stops["inside"] = ((stops["place"] >= 0) | (stops["zone"] >= 0)) & (stops["purpose"] != AWAY)
    weight = people.reindex(columns=["weight"])["weight"].fillna(1.0).to_numpy(float)
    if not diaries.weighed and (share := demand.sample_share or 1) < 1:
        diagnostics.notes.append(f"demand.sample_share makes each person {1 / share:,.4g}.")
        weight = weight / share
    stop_count = np.bincount(stops["driver"], minlength=len(people))
    moves = stop_count > 1
    stops_here = np.bincount(stops["driver"], stops["inside"], len(people)) > 0
    diagnostics.note_count(
        weight[stop_count == 1].sum(), "People who make no trip by car, left out"
    )

    # Someone who never stops here is through traffic, once for each trip that crosses the map.
    after = stops.shift(-1)
    legs = stops.index[(after["driver"] == stops["driver"]) & ~stops_here[stops["driver"]]]
    legs = legs[locator.crosses(stops.loc[legs, _XY].to_numpy(), after.loc[legs, _XY].to_numpy())]
    passers = stops.loc[legs, "driver"].to_numpy()
    missing = moves & ~stops_here & ~np.isin(np.arange(len(people)), passers)
    diagnostics.note_count(weight[missing].sum(), "People who never touch the map, left out")
    passing = stops.loc[np.column_stack([legs, legs + 1]).ravel()]
    passing["driver"] = len(people) + np.arange(len(passing)) // 2
    people = pd.concat([people, people.iloc[passers]], ignore_index=True)
    weight = np.append(weight * (moves & stops_here), weight[passers])

    if not weight.sum() >= 0.5:
        raise InputError(
            f"Nobody in {diaries.source} drives on the map of {locator.city.name}. Check that "
            "longitude and latitude are not swapped, or name their CRS in demand.crs. "
            + " ".join(diagnostics.notes)
        )
    if missing.sum() > (weight > 0).sum():
        diagnostics.warnings.append(
            "Most people in the demand never touch the map. Check their positions."
        )
    if demand.drivers and demand.drivers != round(weight.sum()):
        diagnostics.notes.append(f"demand.drivers scales the {weight.sum():,.0f} people who come.")
        weight *= demand.drivers / weight.sum()
    rows = copies(weight if weight.sum() >= 1 else weight / weight.sum(), seed)
    return _select(
        people.drop(columns="weight", errors="ignore"), pd.concat([stops, passing]), rows
    )


def _gates(
    stops: pd.DataFrame, group: np.ndarray, keys: np.ndarray, locator: Locator
) -> pd.DataFrame:
    """The gates toward each person's first known stop outside, or else drawn by their size."""
    gates = pd.DataFrame(
        pick_gates(locator.city.streets, locator.reader.demand, keys, group == THROUGH)
    )
    gates["outside_km"] = np.nan
    known = stops[~stops["inside"] & stops["x_m"].notna()]
    opens = ~stops["driver"].duplicated()[known.index]
    through = group[known["driver"]] == THROUGH
    for column, rows, keep in (
        ("exit_link", known[~(through & opens)], "last"),
        ("entry_link", known[~(through & ~opens)], "first"),
    ):
        rows = rows.drop_duplicates("driver", keep=keep)
        driver, leaving = rows["driver"].to_numpy(), column == "exit_link"
        draw = draws(keys[driver], "own gate")
        links, away_m = locator.gates(rows[_XY].to_numpy(), draw, leaving=leaving)
        gates.loc[driver, column] = links
        gates.loc[driver, "outside_km"] = _DETOUR * away_m / 1000
    return gates


def _timed(stops: pd.DataFrame, locator: Locator, speed_kmh: float) -> pd.DataFrame:
    """Each spell outside as one stop, and `end_s` as when the car next moves on the map."""
    stops = stops.copy()
    stops["end_s"] = stops["end_s"].fillna(stops["start_s"] + stops["stay_s"])
    known = ~stops["inside"] & stops["x_m"].notna()
    _, away_m = locator.gates(
        stops.loc[known, _XY].to_numpy(), np.zeros(known.sum()), leaving=False
    )
    stops.loc[known, "end_s"] += _DETOUR * away_m / (speed_kmh / 3.6)
    by_driver = stops.groupby("driver")
    in_time_s = by_driver["start_s"].shift(-1) - _ACCESS_S
    passes = ~by_driver["inside"].transform("any")
    prefers_arrival = ~stops["inside"] & ~passes & in_time_s.notna()
    stops["end_s"] = stops["end_s"].mask(prefers_arrival | stops["end_s"].isna(), in_time_s)
    stays_out = ~stops["inside"] & by_driver["inside"].shift(-1).eq(False)
    stops = stops[~stays_out | passes]
    if stops.drop_duplicates("driver")["end_s"].isna().any():
        raise InputError("Someone's first trip on the map has no time. Give each stop its start.")
    return stops


def _activities(
    stops: pd.DataFrame, diaries: Diaries, demand: DemandSettings, diagnostics: Diagnostics
) -> tuple[pd.DataFrame, np.ndarray]:
    """The stops between each day's two ends, and the people whose day has no way back."""
    by_driver = stops.groupby("driver")
    lives_here, last = by_driver["inside"].transform("first"), by_driver.cumcount(False) == 0
    ends_at_home, ends_outside = last & (stops["purpose"] == HOME), last & ~stops["inside"]
    closes = (ends_at_home & lives_here) | (ends_outside & ~lives_here)
    open_ended = (ends_at_home | ends_outside) & ~closes & (not diaries.round_trips)
    moved = closes & lives_here & (stops["place"] != by_driver["place"].transform("first"))
    diagnostics.note_count(
        (moved & (stops["zone"] < 0)).sum(), "Days made to end at the home of the morning"
    )
    diagnostics.note_count(
        (last & ~closes & ~open_ended).sum(), "Trips added to drive back to the start"
    )

    begun_s = by_driver["end_s"].shift()
    kept = stops["driver"].duplicated() & ~closes
    stay_s = stops["stay_s"].fillna((stops["end_s"] - stops["start_s"].fillna(begun_s)).clip(60))
    stay_s = stay_s.mask(open_ended, DAY_S / 2 * stops["inside"])
    drawn = kept & stay_s.isna()
    diagnostics.note_count(drawn.sum(), "Stays of unknown length, drawn as for the built-in groups")
    group = np.where(stops["inside"], GROUP_OF[stops["purpose"]], RESIDENT)
    mean_min, cv = (np.array(demand.by_group(key))[group] for key in ("stay_min", "stay_cv"))
    stay_s = stay_s.fillna(pd.Series(60 * mean_min * gamma(cv, stops["stay_draw"]), stops.index))
    floats = diaries.stays_float & stops["stay_s"].notna() & stops["inside"]
    table = stops[["driver", "purpose", "place", "extra"]].assign(
        stay_s=stay_s, until_s=stops["end_s"].mask(open_ended | floats).fillna(0.0)
    )
    return table[kept], stops.loc[open_ended, "driver"].to_numpy()


def _traits(
    people: pd.DataFrame, demand: DemandSettings, keys: np.ndarray, diagnostics: Diagnostics
) -> pd.DataFrame:
    """The people with what their table leaves out drawn, and flags as numbers."""
    table = people.astype({name: float for name in TRAITS if name in people})
    drawn = pd.DataFrame(personal_traits(demand, keys)).astype(float)
    if "income" in table and 0 < table["income"].median() < demand.median_income / 5:
        diagnostics.warnings.append(
            f"The median income in the demand is {table['income'].median():,.0f}, far below "
            "demand.median_income. If incomes are monthly, give that key a monthly value too."
        )
    lacking = [name for name in TRAITS if name in drawn and name not in table]
    if lacking:
        diagnostics.notes.append(f"Drawn at random: {', '.join(lacking)}.")
    for name in drawn:
        table[name] = table[name].fillna(drawn[name]) if name in table else drawn[name]
    if "spread_min" in table:
        table["spread_s"] = 60 * table.pop("spread_min")
    return table
