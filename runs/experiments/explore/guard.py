"""Only this page, on this computer, may talk to the server."""

import re

from flask import Response, abort, request

MAX_REQUEST_BYTES = 1_000_000
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'; "
    "form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def refuse_strangers() -> None:
    """Any web site that is open in the same browser can send requests to a loopback port.

    One that points a name of its own at this address is known by that name. Any other is known by
    its origin, which browsers give with every request that could change something.
    """
    host = request.headers.get("Host", "")
    if not _LOOPBACK.fullmatch(host):
        abort(403, "Open this page at 127.0.0.1 or localhost.")
    origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
    reads = request.method in ("GET", "HEAD")
    follows_a_link = reads and request.path == "/"
    if origin != f"http://{host}" and (origin or not reads):
        abort(403, "Only the page itself may send this.")
    if site in ("cross-site", "same-site") and not follows_a_link:
        abort(403, "Only the page itself may ask for this.")


def add_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response
