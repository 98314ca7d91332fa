"""Central Helsinki in Mesa's SolaraViz. Start it with `solara run examples/app.py`."""

import solara
from matplotlib.figure import Figure
from mesa.visualization import Slider, SolaraViz
from mesa.visualization.utils import update_counter

from curbwise.agents import ParkingModel
from curbwise.network import build_city

CITY = build_city()
SLIDERS = {
    "curb_price": Slider("Curb price, times today's", 1.0, 0.0, 3.0, 0.25),
    "garage_price": Slider("Garage price, times today's", 1.0, 0.0, 3.0, 0.25),
    "curb_spaces": Slider("Share of curb spaces kept", 1.0, 0.2, 1.0, 0.1),
    "guidance_share": Slider("Share of drivers with guidance", 0.0, 0.0, 1.0, 0.1),
    "rng": Slider("Seed", 0, 0, 20, 1),
}


class Downtown(ParkingModel):
    """The city under a policy. SolaraViz makes a new one from the sliders at each Reset."""

    def __init__(
        self,
        curb_price: float = 1.0,
        garage_price: float = 1.0,
        curb_spaces: float = 1.0,
        guidance_share: float = 0.0,
        rng: int = 0,
    ) -> None:
        # The people are made for today's city, so that the sliders change only what they meet.
        super().__init__(CITY, {"learning": {"regret_every": 0}}, rng=rng)
        if guidance_share:
            search = self.settings.search.model_copy(update={"guidance_share": guidance_share})
            self.set_settings(self.settings.model_copy(update={"search": search}))
        if (curb_price, garage_price, curb_spaces) != (1, 1, 1):
            table = CITY.facilities.copy()
            is_curb = table["kind"] == "curb"
            table["fee_per_h"] *= is_curb.map({True: curb_price, False: garage_price})
            kept = (table["capacity"] * curb_spaces).round().astype(int)
            table["capacity"] = kept.where(is_curb, table["capacity"])
            self.set_city(CITY.with_facilities(table))


def occupancy_map(model: ParkingModel, hour: int) -> Figure:
    """How full each curb, lot and garage was on the latest day."""
    if model.last_day is None:
        return model.city.plot()
    counts = model.last_day.occupancy
    cars = counts[counts["time_s"] == 3600 * hour].set_index("facility")["occupied"]
    spaces = model.city.facilities.set_index("facility")["capacity"]
    label = f"Spaces taken at {hour:02}:00 on day {model.day}, %"
    return model.city.plot(100 * cars / spaces.where(spaces > 0), label)


def learning_curves(model: ParkingModel) -> Figure:
    """The mean search, and the share of trips that use each strategy, day by day."""
    figure = Figure(figsize=(5.5, 6), layout="constrained")
    search, shares = figure.subplots(2, sharex=True)
    days = model.days().set_index("day")
    if len(days):
        search.plot(days["mean_search_s"], marker=".")
        for column in days.columns[days.columns.str.startswith("share_") & days.any()]:
            shares.plot(100 * days[column], marker=".", label=column.removeprefix("share_"))
        shares.legend(fontsize=8, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.2))
    search.set(ylabel="Mean search, s", ylim=(0, None))
    shares.set(xlabel="Day", ylabel="Trips by strategy, %", xlim=(0, max(model.day + 1, 10)))
    return figure


@solara.component
def OccupancyMap(model: ParkingModel) -> None:
    update_counter.get()  # Draws again after each step.
    hour = solara.use_reactive(18)
    solara.SliderInt("Hour", hour, min=0, max=23)
    solara.FigureMatplotlib(occupancy_map(model, hour.value), format="png")


@solara.component
def LearningCurves(model: ParkingModel) -> None:
    update_counter.get()
    solara.FigureMatplotlib(learning_curves(model), format="png")


@solara.component
def Page() -> None:
    model = solara.use_memo(Downtown, [])
    SolaraViz(
        model,
        components=[(OccupancyMap, 0), (LearningCurves, 0)],
        model_params=SLIDERS,
        name=f"Parking in {CITY.name}: a step is one day",
    )
