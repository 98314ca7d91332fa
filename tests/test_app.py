"""The example for SolaraViz steps, draws and starts again from its sliders."""

import functools
import runpy
from pathlib import Path

import pytest

from curbwise.network import grid_city

solara = pytest.importorskip("solara", reason="needs the app extra")
APP = Path(__file__).parents[1] / "examples" / "app.py"
pytestmark = pytest.mark.slow


def test_a_step_is_a_day_and_a_slider_changes_the_next_model(monkeypatch):
    import ipyvuetify
    import ipywidgets

    grid = grid_city(3, garages=1, garage_capacity=60, curb_fee_per_h=2.0)
    monkeypatch.setattr("curbwise.network.build_city", lambda: grid)
    app, made = runpy.run_path(str(APP)), []
    make = app["Downtown"].__init__

    @functools.wraps(make)
    def note(model, *arguments, **options):
        make(model, *arguments, **options)
        made.append(model)

    monkeypatch.setattr(app["Downtown"], "__init__", note)
    _, page = solara.render(solara.AppLayout(children=[app["Page"]()]), handle_error=False)

    def pictures():
        return [bytes(image.value) for image in page.find(ipywidgets.Image).widgets]

    def press(label):
        page.find(ipyvuetify.Btn, children=[label]).widget.click()

    before = pictures()
    for _ in range(2):
        press("Step")
    assert (made[-1].day, len(before)) == (2, 2)
    assert all(old != new for old, new in zip(before, pictures(), strict=True))
    curve = app["learning_curves"](made[-1]).axes[0].lines[0]
    assert list(curve.get_ydata()) == made[-1].days()["mean_search_s"].tolist()

    page.find(ipyvuetify.Slider, label="Curb price, times today's").widget.v_model = 3.0
    press("Reset")
    press("Step")
    today, dearer = made[0], made[-1]
    assert set(dearer.city.timetable.fee_per_h[grid.is_curb, 12]) == {6.0}
    assert len(dearer.population) == len(today.population)
    assert dearer.days()["curb_share"][0] < today.days()["curb_share"][0]
    page.close()
