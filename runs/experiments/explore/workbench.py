"""One run, with all that answers a planner's questions about it."""

from pathlib import Path
from typing import Any, Self

from ...report.background import background
from ...results import MODEL_STATE, Run
from ...warm_start import obstacle_in
from . import layers
from .answers import rows_for
from .changes import Changes
from .estimate import Estimator
from .jobs import Job, Jobs
from .pairing import Pairing, Policies
from .reading import as_tables
from .saved import Saved


class Workbench:
    """Use it in a `with` block, whose end stops its processes."""

    def __init__(
        self, run: Run, folder: Path, seeds: list[int], workers: int, *, quiet: bool
    ) -> None:
        case, self._obstacle = run.case(), obstacle_in(run)
        model = case.restore(run.folder / MODEL_STATE)
        self._run, self._seeds = run, seeds
        self._pairing = Pairing.of(case, None if self._obstacle else model)
        self.first_day = self._pairing.learned_days + 1
        self.changes = Changes(model.city, model.settings)
        self._occupancy = layers.occupancy_map(model.city, run.occupancy)
        self._assumptions = case.city.assumptions | model.assumptions()
        self.saved = Saved(folder, run.folder, case)
        self.jobs = Jobs(self._pairing, seeds, workers, self.saved.keep)
        try:  # Meanwhile the workers start, and run the base on its first seed.
            self.estimator = Estimator(model, quiet=quiet)
        except BaseException:
            self.jobs.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.jobs.close()

    def opening(self) -> dict[str, Any]:
        """What the page's template needs."""
        city, settings = self.changes.today.city, self.changes.today.settings
        has_buses = bool(len(city.lines)) and settings.transit.buses
        return {
            "city": city.name,
            "run": self._run.folder.as_posix(),
            "money": city.currency or "money",
            "has_buses": has_buses,
            "rows": rows_for(city, has_buses),
            "method": self._method(),
            "assumptions": self._assumptions,
            "background": background(city),
            "start": {
                "run": f"{self._run.folder.absolute()} {self._run.scenario.digest()}",
                "occupancy": self._occupancy,
                "saved": self.saved.names(),
            },
        }

    def _method(self) -> str:
        days, seeds = self._pairing.new_days, len(self._seeds)
        if self._obstacle:
            return (
                f"The agents learn anew for {days} days on each of {seeds} seeds, with and without "
                f"your changes. They cannot go on from this run, since {self._obstacle}."
            )
        return (
            f"Your changes begin on day {self.first_day}, the day after the run. Its drivers then "
            f"adapt for {days} days on each of {seeds} seeds, with and without the changes."
        )

    def edited(self, policies: Policies) -> dict[str, Any]:
        """The policies as checked, in words, and on the map."""
        changed = self.changes.after(policies)
        parking = layers.parking_under(self.changes.today.city, changed.city)
        return {"policies": as_tables(policies), "words": changed.words, **parking}

    def progress_of(self, job: Job, seen_seeds: int) -> dict[str, Any]:
        """The answer is large, so it is left out if the page has it already."""
        state = job.state  # Read first: a job that is seen as finished then has its whole answer.
        return {
            "number": job.number,
            "state": state,
            "share_done": self.jobs.share_done(job),
            "seeds": len(self._seeds),
            "error": job.error,
            "folder": job.folder and job.folder.as_posix(),
            "answer": job.answer if job.answered_seeds != seen_seeds else None,
        }
