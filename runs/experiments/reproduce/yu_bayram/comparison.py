"""Means over the instances, set beside the paper's."""

import pandas as pd

from .....aggregate.curb.records import USES
from . import published

MEAN_DELAYS = list(published.DELAYS[:4])
_MEANS = [
    *MEAN_DELAYS,
    "summed_delay_min",
    "mean_delay_min",
    *(f"{use}_search_km" for use in USES),
    "profit",
    "gave_up_share",
]
_PUBLISHED = {"assumed": published.LARGE, "fitted": published.LARGE, "small": published.SMALL}
_STATIC_RIVAL = {
    "dynamic solver": "static solver",
    "dynamic heuristic": "static heuristic",
    "dynamic local search": "static heuristic",
}


def measures(runs: pd.DataFrame, inputs: str) -> pd.DataFrame:
    """The figures under one set of inputs, with a row a policy. Gains are shares of magnitudes."""
    own = runs[runs["inputs"] == inputs]
    profits = _profits(runs, inputs)
    by_policy = own[own["policy"] != "enumeration"].groupby("policy", sort=False)
    table = by_policy[_MEANS].mean()
    summed, profit = table["summed_delay_min"], table["profit"]
    table["summed_delay_change_pct"] = _gain_pct(summed.drop("fixed"), summed["fixed"])
    table["least_summed_delay_min"] = by_policy["summed_delay_min"].min()
    table["greatest_summed_delay_min"] = by_policy["summed_delay_min"].max()
    table["instances"] = by_policy.size()
    table["gridlocked_instances"] = by_policy["gridlock"].sum()
    table["instances_above_fixed"] = (
        profits.drop(columns="fixed").gt(profits["fixed"], axis=0).sum()
    )
    for policy, static in _STATIC_RIVAL.items():
        if policy in table.index:
            table.loc[policy, "profit_over_static_pct"] = _gain_pct(profit[policy], profit[static])
    if "static solver" in table.index:
        over_solver = _gain_pct(profit["static heuristic"], profit["static solver"])
        table.loc["static heuristic", "profit_over_solver_pct"] = over_solver
    if "enumeration" in profits:
        exact = profits.dropna(subset="enumeration")
        for policy in ("static solver", "static heuristic"):
            gaps = _gain_pct(exact[policy], exact["enumeration"]).abs()
            table.loc[policy, ["gap_to_optimum_pct", "enumerated"]] = gaps.mean(), len(exact)
    return table


def results(runs: pd.DataFrame) -> pd.DataFrame:
    """Every computed figure, with the published one where there is one."""
    rows = [
        {
            "case": f"{policy}, {inputs}",
            "measure": measure,
            "published": _PUBLISHED.get(inputs, {}).get((policy, measure)),
            "computed": value,
            "standing": "fitted" if _was_fitted(inputs, policy, measure) else "predicted",
            "inputs": inputs,
            "policy": policy,
        }
        for inputs in runs["inputs"].unique()
        for policy, figures in measures(runs, inputs).iterrows()
        for measure, value in figures.dropna().items()
    ]
    return pd.DataFrame(rows).astype({"published": float})


def claims(runs: pd.DataFrame) -> pd.DataFrame:
    """Whether the paper's findings hold in direction, under the assumed and the fitted inputs."""
    verdicts = {inputs: _verdicts(runs, inputs) for inputs in ("assumed", "fitted")}
    return pd.DataFrame(verdicts).rename_axis("claim").reset_index()


def _verdicts(runs: pd.DataFrame, inputs: str) -> dict[str, bool]:
    table = measures(runs, inputs)
    fixed, static = table.loc["fixed"], table.loc["static heuristic"]
    change = static[MEAN_DELAYS] - fixed[MEAN_DELAYS]
    dynamic_gain = table["profit_over_static_pct"]
    return {
        "Under the fixed split, the search for parking is the longest delay": (
            fixed[MEAN_DELAYS].idxmax() == "parking_search_min"
        ),
        "A static plan earns more than the fixed split": static["profit"] > fixed["profit"],
        "It shortens the delay outside search, and the searches for parking and loading": (
            change.drop("pickup_search_min").max() < 0
        ),
        "It lengthens the search for a pick-up bay": change["pickup_search_min"] > 0,
        "With the solver, a dynamic plan earns more than a static one": (
            dynamic_gain["dynamic solver"] > 0
        ),
        "With the heuristic, a dynamic plan earns more than a static one": (
            dynamic_gain["dynamic heuristic"] > 0
        ),
    }


def _profits(runs: pd.DataFrame, inputs: str) -> pd.DataFrame:
    own = runs[runs["inputs"] == inputs]
    return own.pivot(index="instance", columns="policy", values="profit")


def _gain_pct(value: pd.Series, base: pd.Series) -> pd.Series:
    return 100 * (value - base) / abs(base)


def _was_fitted(inputs: str, policy: str, measure: str) -> bool:
    return (inputs, policy) == ("fitted", "fixed") and measure in published.DELAYS
