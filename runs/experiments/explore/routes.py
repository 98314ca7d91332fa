"""What the page can ask of the server."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from flask import (
    Blueprint,
    Flask,
    Response,
    abort,
    current_app,
    render_template,
    request,
    send_file,
)
from werkzeug.exceptions import HTTPException

from ....network import InputError
from ...report.page import STATIC
from . import guard
from .jobs import Job
from .pairing import Policies
from .reading import policies_from, policies_in
from .saved import NameTakenError
from .workbench import Workbench

Json = dict[str, Any]
_BAD_INPUT = 422

page = Blueprint("page", __name__)


def make_app(workbench: Workbench) -> Flask:
    app = Flask(__name__)
    app.config.update(WORKBENCH=workbench, MAX_CONTENT_LENGTH=guard.MAX_REQUEST_BYTES)
    app.before_request(guard.refuse_strangers)
    app.after_request(guard.add_headers)
    app.register_blueprint(page)
    app.register_blueprint(Blueprint("report", __name__, STATIC, "/report"))
    return app


def _bench() -> Workbench:
    return current_app.config["WORKBENCH"]


def _sent(*others: str) -> tuple[Policies, Json]:
    """The request's policies, checked against the city, and its other keys."""
    try:
        data = request.get_json()
    except RecursionError:
        data = None
    if not isinstance(data, dict) or data.keys() - {"policies", *others}:
        raise InputError("Only policies can be sent.")
    policies = policies_from(data.get("policies"), _bench().first_day)
    _bench().changes.after(policies)
    return policies, data


def _job(number: int) -> Job:
    return _bench().jobs.numbered(number) or abort(404, "This comparison is no longer in memory.")


@page.get("/")
def opening() -> str:
    return render_template("explore.html", version=version("curbwise"), **_bench().opening())


@page.post("/changes")
def changes() -> Json:
    return _bench().edited(_sent()[0])


@page.post("/estimate")
def estimate() -> Json:
    policies, _ = _sent()
    return _bench().estimator.of(policies, _bench().changes.after(policies))


@page.post("/agents")
def start_agents() -> Json:
    policies, _ = _sent()
    if not policies:
        raise InputError("There is nothing to compare. Add a change first.")
    return _bench().progress_of(_bench().jobs.start(policies), 0)


@page.get("/agents/<int:number>")
def follow_agents(number: int) -> Json:
    return _bench().progress_of(_job(number), request.args.get("seen", 0, type=int))


@page.post("/agents/<int:number>/cancel")
def cancel_agents(number: int) -> Json:
    _bench().jobs.cancel(_job(number))
    return {}


@page.get("/agents/<int:number>/report")
def report(number: int) -> Response:
    folder = _job(number).folder or abort(404, "This comparison has not finished.")
    response = send_file(Path(folder, "report.html").absolute())
    # A report has its scripts inside it. They may run, but not as this page.
    response.headers["Content-Security-Policy"] = "sandbox allow-scripts; frame-ancestors 'none'"
    return response


@page.post("/save")
def save() -> Json:
    (policies, data), saved = _sent("name", "replace"), _bench().saved
    file = saved.save(data.get("name"), policies, replace=data.get("replace") is True)
    return {"file": file.as_posix(), "command": saved.command_for(file), "saved": saved.names()}


@page.get("/saved")
def open_saved() -> Json:
    content = _bench().saved.content_of(request.args.get("name"))
    return _bench().edited(policies_in(content, _bench().first_day))


@page.post("/open")
def open_file() -> Json:
    return _bench().edited(policies_in(request.get_data(), _bench().first_day))


@page.app_errorhandler(InputError)
def bad_input(error: InputError) -> tuple[Json, int]:
    facts = {"field": getattr(error, "field", ""), "taken": isinstance(error, NameTakenError)}
    return {"message": str(error), **facts}, _BAD_INPUT


@page.app_errorhandler(OSError)
def no_disk(error: OSError) -> tuple[Json, int]:
    return {"message": f"{error.filename or 'The disk'}: {error.strerror}."}, 500


@page.app_errorhandler(HTTPException)
def refused(error: HTTPException) -> tuple[Json, int]:
    return {"message": error.description}, error.code or 500
