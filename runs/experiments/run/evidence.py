"""A run's figures beside observations from real cities."""

import pandas as pd

from ....agents import ParkingModel
from ... import measures
from ...report.page import Page
from ...report.words import percent

_NETHERLANDS = "The Netherlands as a whole (van Ommeren and others, 2012)"
_SEATTLE = "Ride-hailing in Seattle (Urban Freight Lab)"


def add_evidence(page: Page, model: ParkingModel) -> None:
    """The observations are of other cities, so they check the order of magnitude and no more."""
    mean = measures.measured_days(model).mean()
    gps = "161 GPS trips around Frankfurt and Rostock, 2020 to 2021 (ReLUT)"
    rows = [
        ("Mean search", "mean_search_s", "{:.0f} s".format, "81 s", gps),
        ("Mean search", "mean_search_s", "{:.0f} s".format, "36 s", _NETHERLANDS),
        ("Arrivals that search", "searching_share", percent, "65%", gps),
        ("Mean walk", "mean_walk_m", "{:.0f} m".format, "118 m", gps),
        ("Pick-ups in the lane", "pickups_in_lane_share", percent, "14 to 20%", _SEATTLE),
    ]
    table = [
        (label, write(mean[column]), observed, source)
        for label, column, write, observed, source in rows
        if pd.notna(mean[column])
    ]
    page.table(
        pd.DataFrame(table, columns=["Quantity", "This run", "Observed", "Where"]),
        "Beside evidence from other cities, whose definitions differ. The default cost of stopping "
        "in the lane was set to match the last row. Nothing was set to match the others.",
    )
