"""The figures printed in Yu and Bayram (2021)."""

DELAYS = (
    "nonsearch_delay_min",
    "parking_search_min",
    "pickup_search_min",
    "loading_search_min",
    "summed_delay_min",
    "summed_delay_change_pct",
)
_DELAYS_BY_POLICY = {
    "fixed": (29.79, 90.63, 26.76, 30.04, 177.24, None),
    "static solver": (16.36, 66.38, 41.59, 16.27, 140.63, -20.66),
    "static heuristic": (15.97, 66.43, 39.19, 15.91, 137.52, -22.41),
    "dynamic solver": (13.54, 68.31, 14.79, 14.65, 111.31, -37.19),
    "dynamic heuristic": (13.20, 67.54, 14.43, 14.77, 109.97, -37.95),
}

# By policy and measure, over the 486 instances.
LARGE: dict[tuple[str, str], float | None] = {
    **{
        (policy, measure): value
        for policy, values in _DELAYS_BY_POLICY.items()
        for measure, value in zip(DELAYS, values, strict=True)
    },
    ("fixed", "least_summed_delay_min"): 70.52,
    ("fixed", "greatest_summed_delay_min"): 370.91,
    ("fixed", "parking_search_km"): 7.8,
    ("fixed", "pickup_search_km"): 37.47,
    ("fixed", "loading_search_km"): 71.78,
    ("static heuristic", "profit_over_solver_pct"): 2.21,
    ("dynamic solver", "profit_over_static_pct"): 20,  # "about"
    ("dynamic heuristic", "profit_over_static_pct"): 20,
}
SMALL: dict[tuple[str, str], float | None] = {("static heuristic", "gap_to_optimum_pct"): 0.59}

# The solver was stopped at two hours.
RUN_TIME_MIN = {"static solver": 120, "static heuristic": 18.99}
