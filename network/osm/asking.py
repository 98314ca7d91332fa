"""Asking a public server as its usage policy says, in bounded time, and explaining any failure.

Overpass and Nominatim both want a User-Agent that names the application, and one request at a time.
Overpass wants a pause of 30 seconds after a refusal.
"""

import contextlib
import hashlib
import html
import math
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import filelock
import osmnx as ox
import requests
from shapely.errors import ShapelyError

from ..cache import cache_home
from ..core.deadline import within
from ..errors import InputError

Result = TypeVar("Result")

TRIES = 3
PAUSE_S = 30.0
LONGEST_REMEMBERED_S = 86_400.0
_NOT_A_MAP = "sent a reply that is cut short or is not a map. Try later, check {flag},"
_BUSY = {
    429: "has limited your rate",
    502: "is down behind its gateway",
    503: "is busy or down for maintenance",
    504: "is busy, and has no room for the query",
}
_REFUSED = {
    400: "could not understand the request. Check that {flag} names the right kind of server,",
    401: "wants a password or a key. Put it in {flag},",
    403: "does not allow this client, or has blocked your address. Name another with {flag},",
    404: "has no such service at {path}. Check {flag},",
    405: "has no such service at {path}. Check {flag},",
    406: "does not accept this client, by its name or its address. Name another with {flag},",
    407: "is behind a proxy that wants a password. Put it in HTTPS_PROXY,",
    410: "has no such service at {path} any more. Name another with {flag},",
}


class BusyError(Exception):
    """The server may answer after a pause."""

    def __init__(self, status: int, asked_s: float = 0.0) -> None:
        self.status, self.pause_s = status, max(asked_s, PAUSE_S)


class _RefusedError(Exception):
    """The server would give the same answer again."""

    def __init__(self, response: requests.Response) -> None:
        self.status, self.moved_to = response.status_code, response.headers.get("Location")
        self.pause_s = max(_retry_after_s(response), PAUSE_S if self.status == 406 else 0.0)
        self.path = urlsplit(response.url).path
        self.said = own_words(next(response.iter_content(1 << 14), b""))


def headers() -> dict[str, str]:
    """Names the application, and adds any contact that the user has put in OSMnx's settings."""
    agent, referer = (
        text if text and not text.startswith("OSMnx") else ""
        for text in (ox.settings.http_user_agent, ox.settings.http_referer)
    )
    named = {"User-Agent": f"curbwise/{version('curbwise')} (parking simulation) {agent}".strip()}
    return named | ({"Referer": referer} if referer else {})


def check_status(response: requests.Response, **_: Any) -> None:
    """A hook for `requests`, which raises what `Server.ask` explains."""
    status = response.status_code
    if status in _BUSY:
        raise BusyError(status, _retry_after_s(response))
    # These redirections turn a POST into a GET, and so lose the query.
    if status >= 400 or (status in (301, 302, 303) and response.request.method == "POST"):
        raise _RefusedError(response)


def _retry_after_s(response: requests.Response) -> float:
    """The header is a number of seconds, or a date by the server's clock."""
    asked = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return min(float(asked), 1e9)
    then_s = _timestamp(asked)
    return then_s - (_timestamp(response.headers.get("Date", "")) or time.time()) if then_s else 0.0


def _timestamp(date: str) -> float | None:
    try:
        moment = parsedate_to_datetime(date)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def own_words(body: bytes | bytearray) -> str:
    """What an error page says, without its markup and from its first mention of an error."""
    text = bytes(body[: 1 << 14]).decode(errors="replace")
    text = " ".join(html.unescape(re.sub(r"<[^<>]*>", " ", text)).split())
    return text[max(text.find("Error :"), 0) :].removeprefix("Error : ")[:400]


@dataclass(frozen=True)
class Server:
    """A server, the flag that names it, and the time that it may take with all pauses."""

    url: str
    flag: str
    timeout_s: float
    tell: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_address = False
        if not is_address:
            raise InputError(
                f"{self.flag} must be a web address that starts with https:// or http://."
            )

    @property
    def host(self) -> str:
        """Its name for messages, without any password."""
        return urlsplit(self.url).netloc.rpartition("@")[2]

    def failure(self, fault: str) -> InputError:
        """An error that also names the way round any server."""
        return InputError(f"{self.host} {fault} or give a map file that you already have.")

    def ask(self, request: Callable[[], Result]) -> Result:
        """Make a request, a few times if the server is busy, and explain any failure."""
        deadline_s = time.monotonic() + self.timeout_s
        try:
            with self._alone():
                return self._patiently(request, deadline_s)
        except InputError:
            raise
        except _RefusedError as refusal:
            self._remember_pause(refusal.pause_s)
            fault = self._why_refused(refusal)
        except OSError as error:
            fault = self._why_unreachable(error)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, ShapelyError):
            fault = _NOT_A_MAP.format(flag=self.flag)
        raise self.failure(fault)

    def _patiently(self, request: Callable[[], Result], deadline_s: float) -> Result:
        pause_s, why = self._pause_left_s(), "refused an earlier request"
        for _ in range(TRIES):
            if pause_s > 0:
                self._pause(pause_s, why, deadline_s)
            try:
                # A timeout in `requests` is for each byte, which a trickling server would outlast.
                return within(deadline_s - time.monotonic(), request)
            except BusyError as busy:
                pause_s, why = busy.pause_s, f"{_BUSY[busy.status]} (status {busy.status})"
                self._remember_pause(pause_s)
        raise self.failure(
            f"{why}, {TRIES} times running. Try in a few minutes, name another with {self.flag},"
        )

    def _pause(self, pause_s: float, why: str, deadline_s: float) -> None:
        wants = f"{why}, and wants a pause of {math.ceil(pause_s):,} s"
        if time.monotonic() + pause_s + 1 > deadline_s:
            raise self.failure(
                f"{wants}, which is more than --timeout-s leaves. Try after that, name another "
                f"with {self.flag},"
            )
        if self.tell:
            self.tell(f"{self.host} {wants}. Waiting...")
        time.sleep(pause_s)
        self._remember_pause(0.0)

    def _why_refused(self, refusal: _RefusedError) -> str:
        if refusal.status < 400:
            return f"has moved to {refusal.moved_to!r}. Give that address with {self.flag},"
        other = "failed. Try later," if refusal.status >= 500 else "refused. Check {flag},"
        fault = _REFUSED.get(refusal.status, other)
        said = f" ({refusal.said[:200]!r})" if refusal.said else ""
        fault = fault.format(flag=self.flag, path=refusal.path)
        return f"answered with status {refusal.status}{said}: it {fault}"

    def _why_unreachable(self, error: OSError) -> str:
        errors = requests.exceptions
        if isinstance(error, TimeoutError | errors.Timeout) or "Read timed out" in str(error):
            return f"did not answer within {self.timeout_s:g} s. Try later, raise --timeout-s,"
        if isinstance(error, errors.SSLError):
            return "could not prove who it is by its certificate. Check REQUESTS_CA_BUNDLE,"
        if isinstance(error, errors.ProxyError):
            return "cannot be reached through your proxy. Check HTTPS_PROXY,"
        if isinstance(error, errors.ChunkedEncodingError):
            return "broke off its reply part of the way through. Try again,"
        if isinstance(error, errors.JSONDecodeError | errors.ContentDecodingError):
            return _NOT_A_MAP.format(flag=self.flag)
        return f"cannot be reached. Check the network and {self.flag},"

    @property
    def _file(self) -> Path:
        """Holds the time before which the server must not be asked, even by a later command."""
        return cache_home() / "servers" / hashlib.sha256(self.host.encode()).hexdigest()[:16]

    def _pause_left_s(self) -> float:
        try:
            return min(float(self._file.read_text()) - time.time(), LONGEST_REMEMBERED_S)
        except (OSError, ValueError):
            return 0.0

    def _remember_pause(self, pause_s: float) -> None:
        with contextlib.suppress(OSError):
            self._file.write_text(str(time.time() + min(pause_s, LONGEST_REMEMBERED_S)))

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        """One request at a time among the user's processes, if the cache folder allows a lock."""
        lock = filelock.FileLock(self._file.with_suffix(".lock"), fallback_to_soft=False)
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=self.timeout_s)
        except filelock.Timeout:
            raise self.failure("is being asked by another command of yours. Wait for it,") from None
        except OSError:
            pass
        try:
            yield
        finally:
            lock.release()
