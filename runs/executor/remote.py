"""What runs in a worker, and how its answer travels back.

The answer is pickled here and not by the pool, which would take a failure to do so for a crash.
"""

import contextlib
import hashlib
import platform
import traceback
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Generic, TypeVar

import cloudpickle

Result = TypeVar("Result")

_FOLDERS = ("agents", "aggregate", "calibration", "network", "runs", "strategies")


class WorkerDiedError(MemoryError):
    """A task's process ended without an answer, as when the system kills it to free memory."""


class _WorkerTracebackError(Exception):
    """Shows, as the cause of an error, where in the worker it arose."""


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """How one task ended: with a `value`, or with an `error`."""

    index: int
    """The task's place among those given."""
    value: Result | None = None
    error: BaseException | None = None


def minor_version(python_version: str) -> str:
    """Pickled functions hold byte code, which changes from Python 3.11 to 3.12 and so on."""
    return ".".join(python_version.split(".")[:2])


@cache
def release() -> str:
    """The version of curbwise, with a digest of its source: many commits share one version."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    files = (file for folder in _FOLDERS for file in (root / folder).rglob("*.py"))
    for file in sorted(files, key=lambda file: file.parts):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('curbwise')} (source {digest.hexdigest()[:8]})"


def installation() -> str:
    """What must be the same wherever a task runs."""
    return f"curbwise {release()} on Python {minor_version(platform.python_version())}"


def call(function: bytes, task: bytes, wanted: str | None = None) -> tuple[bytes, str]:
    """Run a task. The answer is its pickled result, or its pickled error and the traceback."""
    if wanted and wanted != installation():
        # This worker joined after the check. Another Python's byte code would crash it.
        raise RuntimeError(f"The worker has {installation()}, not {wanted}.")
    try:
        result = cloudpickle.loads(function)(cloudpickle.loads(task))
    except (Exception, SystemExit) as error:
        return _packed(error), traceback.format_exc()
    try:
        return cloudpickle.dumps(result), ""
    except Exception as error:
        fault = TypeError(f"A task's result cannot be sent back from its worker: {error}")
        return _packed(fault), traceback.format_exc()


def opened(index: int, answer: tuple[bytes, str]) -> Outcome[Any]:
    """The outcome that an answer of `call` stands for."""
    packed, trace = answer
    try:
        content = cloudpickle.loads(packed)
    except Exception as error:
        problem = trace.strip().splitlines()[-1] if trace else f"Its result is unreadable: {error}"
        content, trace = RuntimeError(f"A task failed. {problem}"), trace or traceback.format_exc()
    if not trace:
        return Outcome(index, content)
    content.__cause__ = _WorkerTracebackError(f"\n{trace}")
    return Outcome(index, error=content)


def _packed(error: BaseException) -> bytes:
    """An error in the truest form that survives pickling with its message."""
    for form in (error, _Remade(error)) if isinstance(error, Exception) else ():
        with contextlib.suppress(Exception):
            packed = cloudpickle.dumps(form)
            if str(cloudpickle.loads(packed)) == str(error):
                return packed
    return cloudpickle.dumps(RuntimeError(traceback.format_exception_only(error)[0].strip()))


class _Remade:
    """An error that is unpickled without its `__init__`, and without what cannot be pickled."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple:
        error = self._error
        arguments = error.args if _survives(error.args) else (str(error),)
        attributes = {name: value for name, value in vars(error).items() if _survives(value)}
        return _without_init, (type(error), arguments), attributes


def _without_init(kind: type[BaseException], arguments: tuple) -> BaseException:
    error = kind.__new__(kind)
    error.args = arguments
    return error


def _survives(value: Any) -> bool:
    try:
        cloudpickle.loads(cloudpickle.dumps(value))
    except Exception:
        return False
    return True


def bad_input(message: str) -> ValueError:
    """An `InputError`, whose package is slow to import."""
    from ...network.errors import InputError

    return InputError(message)
