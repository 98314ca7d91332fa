"""A time limit for a call that has none of its own."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


def within(limit_s: float, action: Callable[[], Result]) -> Result:
    """The action's result, or a `TimeoutError`. A thread that never returns is left behind."""
    answer: Future[Result] = Future()

    def work() -> None:
        try:
            answer.set_result(action())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return answer.result(limit_s)
