"""Stand-in trackers: real HTTP servers on loopback that page, cap and refuse as the real ones do.

    from tests.connectors.standins.flavours import FLAVOURS   # name -> class
    from tests.connectors.standins.server import Response, cut_off, rate_limited, server_error

    with FLAVOURS["jira-cloud"](bugs, token="secret", page_cap=100, now=clock.now) as tracker:
        TRACKERS[tracker.config["type"]](**tracker.config).connect(clock)

The flavours are bugzilla, bugzilla-mozilla, bugzilla-redhat, jira-cloud, jira-dc, github and
the others in flavours.py. Every one has:

    config          the source's config, as a dict of strings, with the token if there is one
    put(bug)        adds or edits an issue, and stamps it as updated `now()`
    reveal(bug)     adds one with its own times, as an import or a wider right does
    delete(id)      removes one
    unlist(id)      leaves one out of lists, though it can still be fetched; `hide(id)` refuses that too
    rename(kind, old, new)   renames one of the "components" or "versions", which changes no issue's time
    due             the date on which each fix version is due, by name
    account         whom the token belongs to
    served_id(id)   the id that the connector reports: a numeric id is kept, any other gets the next number
    ids()           the served ids of all the issues
    requests        every Request so far (method, path, params, headers, body); clear it at will
    fault           None, or a function called with each Request before it is answered. It returns None for
                    the usual answer, a Response, `rate_limited(seconds)`, `server_error(status)` or
                    `cut_off()`. It may block, and may call put and delete.
    expire_token()  refuses the token from now on, in the flavour's own way; `renew_token()` undoes it

With a token the project is private, so an anonymous caller sees no issues. `now` is the server's clock.
The issues given at the start keep their `updated`, or take their resolved or created time.

What a tracker cannot hold is translated, so that default counts agree between flavours. Stock and Red Hat
Bugzilla give anything but a defect the severity "enhancement". Stock and Mozilla keep one version and one
component. GitHub turns severity, components and further versions into labels, and mixes in a pull request
after every tenth issue. Times are cut to the second, except in Jira. Each issue's JSON is cached when first
served, so pull once before timing anything.
"""

import json
import socket
import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    params: dict  # name -> list of values
    headers: object
    body: bytes
    target: str  # the path and query as sent
    port: int  # the caller's, which tells connections apart

    def get(self, name, default=None):
        return self.params.get(name, [default])[0]


@dataclass(frozen=True)
class Response:
    """`body` is bytes, text, an iterator of bytes to send piece by piece, or anything else as JSON.

    A header set to None is left out. With the status None, the body is sent with no headers at all.
    """

    status: int | None = 200
    body: object = b""
    headers: dict = field(default_factory=dict)


_CUT_OFF = Response()


def rate_limited(seconds=1):
    return Response(429, "<html>Too many requests</html>", {"Retry-After": str(seconds)})


def server_error(status=503):
    return Response(status, "<html>The server is unwell</html>")


def cut_off():
    """The usual answer, with the connection closed half-way through its body."""
    return _CUT_OFF


def utc_text(time):
    return time and f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        self.server.connections.add(self.connection)
        with suppress(ConnectionError):
            super().handle()
        self.server.connections.discard(self.connection)

    def do_GET(self):
        parts = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        params = parse_qs(parts.query, keep_blank_values=True)
        port = self.client_address[1]
        request = Request(self.command, unquote(parts.path), params, self.headers, body, self.path, port)
        tracker = self.server.tracker
        tracker.requests.append(request)
        fault = tracker.fault(request) if tracker.fault else None
        if fault is None or fault is _CUT_OFF:
            self._send(tracker.answer(request), whole=fault is None)
        else:
            self._send(fault, whole=True)

    do_POST = do_GET

    def _send(self, response, whole):
        body = response.body
        headers = {"Date": format_datetime(self.server.tracker.now().astimezone(UTC), usegmt=True)}
        if hasattr(body, "__next__"):
            pieces, headers["Connection"] = body, "close"
        else:
            if not isinstance(body, bytes):
                body = (body if isinstance(body, str) else json.dumps(body)).encode()
            pieces = [body if whole else body[: len(body) // 2]]
            headers["Content-Type"] = "text/html" if body.startswith(b"<") else "application/json"
            headers["Content-Length"] = str(len(body))
        if response.status is not None:
            self.send_response_only(response.status)
            for name, value in (headers | response.headers).items():
                if value is not None:
                    self.send_header(name, value)
            self.end_headers()
        for piece in pieces:
            self.wfile.write(piece)
        self.close_connection |= not whole or response.status is None

    def log_message(self, *args):
        pass


class StandIn:
    """A flavour supplies `type`, `project`, `base_path`, `default_cap`, `respond` and `render`."""

    base_path = ""
    account = "user1"
    newest_first = False
    tls = None  # an SSLContext, to serve https

    def __init__(self, bugs=(), token=None, page_cap=None, now=None):
        self.token = token
        self.page_cap = page_cap or self.default_cap
        self.now = now or (lambda: datetime.now(UTC))
        self.requests = []
        self.due = {}
        self.fault = None
        self._expired = False
        self._lock = threading.RLock()
        self._bugs = {}
        self._unlisted = {}
        self._hidden = set()
        self._json = {}
        self._selection = None
        self._numbers = {}
        bugs = list(bugs)
        self._highest = max((int(bug.id) for bug in bugs if bug.id.isdecimal()), default=0)
        for bug in bugs:
            self.reveal(bug)

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.tracker = self
        self._server.connections = set()
        if self.tls:
            self._server.socket = self.tls.wrap_socket(self._server.socket, server_side=True)
        self.origin = f"{'https' if self.tls else 'http'}://127.0.0.1:{self._server.server_port}"
        self.url = self.origin + self.base_path
        self._is_closing = False
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        return self

    def _listen(self):
        """Not serve_forever, which polls, and so would keep each test waiting at its end."""
        while not self._is_closing:
            self._server.handle_request()

    def __exit__(self, *error):
        self._is_closing = True
        socket.create_connection(self._server.server_address).close()  # wakes the listener
        self._listener.join()
        self._server.server_close()
        for connection in list(self._server.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    @property
    def config(self):
        login = {"token": self.token} if self.token else {}
        return {"type": self.type, "url": self.url, "project": self.project, **login}

    def put(self, bug):
        self._store(replace(bug, updated=self.now()))

    def delete(self, id):
        with self._lock:
            del self._bugs[int(self.served_id(id))]
            self._selection = None

    def unlist(self, id):
        with self._lock:
            number = int(self.served_id(id))
            self._unlisted[number] = self._bugs[number]
            self.delete(id)

    def hide(self, id):
        self.unlist(id)
        self._hidden.add(int(self.served_id(id)))

    def reveal(self, bug):
        self._store(replace(bug, updated=bug.updated or bug.resolved or bug.created))

    def rename(self, kind, old, new):
        def renamed(bug):
            return replace(bug, **{kind: tuple(new if name == old else name for name in getattr(bug, kind))})

        with self._lock:
            for bug in list(self._bugs.values()):
                self._store(renamed(bug))
            self._unlisted = {number: renamed(bug) for number, bug in self._unlisted.items()}

    def named(self, kind):
        return [{"name": name} for name in sorted({n for b in self._bugs.values() for n in getattr(b, kind)})]

    def planned(self, date_key):
        """The fix versions as rows, with the date of each under that key if it has one."""
        rows = self.named("fix_versions")
        return [
            row | ({date_key: str(self.due[row["name"]])} if row["name"] in self.due else {}) for row in rows
        ]

    def served_id(self, id):
        with self._lock:
            if id not in self._numbers:
                self._numbers[id] = int(id) if id.isdecimal() else self._highest + 1
                self._highest = max(self._highest, self._numbers[id])
            return str(self._numbers[id])

    def ids(self):
        with self._lock:
            return set(map(str, self._bugs))

    def expire_token(self):
        self._expired = True

    def renew_token(self):
        self._expired = False

    def answer(self, request):
        """The usual answer, for a fault that wants to alter it."""
        if not request.path.startswith(f"{self.base_path}/"):
            return Response(404, "<html>Not found</html>")
        with self._lock:
            return self.respond(request, request.path.removeprefix(self.base_path))

    def _store(self, bug):
        with self._lock:
            number = int(self.served_id(bug.id))
            self._bugs[number] = bug
            self._selection = None
            for cache in self._json.values():
                cache.pop(number, None)

    def _accepts(self, token):
        return token == self.token and not self._expired

    def _select(self, search, keys):
        """The sorted `keys()`, kept until the search or an issue changes, to page in linear time."""
        if self._selection is None or self._selection[0] != search:
            self._selection = search, sorted(keys())
        return self._selection[1]

    def _rendered(self, number, fields=None):
        cache = self._json.setdefault(fields, {})
        if number not in cache:
            cache[number] = json.dumps(self.render(number, self._bugs[number], fields))
        return cache[number]


def listing(name, rows, **envelope):
    """A JSON object that holds rows already rendered."""
    return json.dumps({**envelope, name: 0})[:-2] + f"[{','.join(rows)}]}}"
