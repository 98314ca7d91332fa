"""`curbwise validate` and the check within a run, on a little grid."""

import json

import pandas as pd
import pytest
from browser import opened

from curbwise.agents import ParkingModel
from curbwise.network import grid_city
from curbwise.runs.cli import main
from curbwise.runs.coupling.assess import assess
from curbwise.runs.coupling.probes import Probe, run_probe
from curbwise.runs.coupling.zones import Zoning


@pytest.mark.usefixtures("hasty_fits")
@pytest.mark.slow
def test_validate_writes_errors_causes_and_a_report(finished, tmp_path, monkeypatch):
    fewer = {"TRAINING": (0.8, 1.0, 1.2), "SCORED": (0.9,), "BEYOND": (0.5,)}
    for name, levels in fewer.items():
        monkeypatch.setattr(f"curbwise.runs.experiments.validate.{name}_LEVELS", levels)
    flags = ["--seeds", "2", "--zones", "2", "--workers", "1", "--quiet"]
    main_exit(["validate", str(finished.folder), "--out", str(tmp_path), *flags], 0)
    errors = pd.read_csv(tmp_path / "errors.csv")
    assert {"published", "fitted", "naive", "zones"} <= set(errors["model"])
    assert {"in", "out"} <= set(errors["sample"])
    fitted = errors.query("model == 'fitted' and sample == 'out'").set_index("series")["nrmse"]
    assert fitted["curb_occupancy"] < 0.1
    causes = pd.read_csv(tmp_path / "causes.csv")
    assert causes["moving"].sum() == pytest.approx(fitted["moving"])
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    with opened(tmp_path / "report.html") as page:
        assert summary["findings"][0] in page.inner_text("body")
        assert page.locator("figure .scroll img").count() >= 5


def main_exit(arguments, status):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == status


def test_a_bad_mfd_file_is_refused_before_any_work(finished, tmp_path, capsys):
    file = tmp_path / "mfd.csv"
    file.write_text("accumulation,production\n0,0\n10,-5\n")
    main_exit(
        ["validate", str(finished.folder), "--mfd", str(file), "--out", str(tmp_path / "v")], 2
    )
    assert "line 3" in capsys.readouterr().err
    assert not (tmp_path / "v").exists()


def test_a_probes_trips_add_up_to_its_traffic(finished):
    model = finished.model()
    day = run_probe(model, Zoning.of(model.city, 2), Probe(replication=0, level=1.0)).day
    whole = day.traffic[day.traffic["region"] == "all"]
    assert 300 * whole["searching"].sum() == pytest.approx(day.arrivals["search_s"].sum(), rel=0.01)
    assert whole["on_street"].iloc[0] == pytest.approx(day.overnight["on_street"].sum(), abs=1)
    zones = day.series(0) + day.series(1)
    pd.testing.assert_frame_equal(zones, day.series())


def test_an_almost_empty_city_gets_no_verdict():
    found = assess(ParkingModel(grid_city(2), {"demand": {"drivers": 2}}), quiet=True)
    assert found.validation["verdict"] == "undecided"
    assert "could not be set against" in found.verdict
