"""A stand-in for the Overpass and Nominatim servers, on the loopback address."""

import json
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote_plus

import shapely

TRICKLE = object()
"""A reply that never ends."""


@dataclass
class Reply:
    """A status with headers and a body of its own."""

    status: int
    headers: dict = field(default_factory=dict)
    body: object = None


class Request(str):
    """The path and body of a request, with its `headers`."""


def place(shape):
    """Nominatim's reply for a place of this shape."""
    west, south, east, north = shape.bounds
    return [
        {
            "display_name": "Kallio, Helsinki, Finland",
            "lon": shape.centroid.x,
            "lat": shape.centroid.y,
            "boundingbox": [south, north, west, east],
            "importance": 1,
            "geojson": json.loads(shapely.to_geojson(shape)),
        }
    ]


@contextmanager
def serving(*replies):
    """Yield a URL and the requests made to it. Each gets the next reply, and then the last.

    A reply is a status, JSON data, bytes, `TRICKLE`, or a `Reply`.
    """
    asked, closing = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            asked.append(Request(unquote_plus(self.path + body.decode())))
            asked[-1].headers = self.headers
            whole = replies[min(len(asked), len(replies)) - 1]
            if not isinstance(whole, Reply):
                whole = Reply(whole) if isinstance(whole, int) else Reply(200, body=whole)
            self.send_response_only(whole.status)
            for name, value in whole.headers.items():
                self.send_header(name, value)
            self.end_headers()
            reply = whole.body
            with suppress(OSError):
                while reply is TRICKLE and not closing.wait(0.1):
                    self.wfile.write(b" ")
                if isinstance(reply, bytes | dict | list):
                    self.wfile.write(
                        reply if isinstance(reply, bytes) else json.dumps(reply).encode()
                    )

        do_GET = do_POST = answer

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            closing.set()
            server.shutdown()
