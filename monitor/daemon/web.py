"""Answers each request: the pages, /metrics and /healthz. It changes nothing and waits for no cycle."""

import hmac
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIEnvironment

from werkzeug.utils import redirect, send_file
from werkzeug.wrappers import Request, Response

from monitor.config.web import is_loopback
from monitor.daemon.metrics import CONTENT_TYPE, Metrics
from monitor.errors import StoreError
from monitor.findings.health import Health, check_health
from monitor.pipeline import Pipeline
from monitor.report.data.encoding import to_json
from monitor.report.words.summary import page_name

# The output folder may also hold the config, the database or exports, so other kinds are not served.
_PAGE_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".svg": "image/svg+xml",
    ".ico": "image/x-icon",
    ".woff2": "font/woff2",
}
_SERIES_TYPES = _PAGE_TYPES | {".json": "application/json", ".csv": "text/csv"}
_NO_REPORT = "There is no report yet. Each refresh ends by writing one, and /healthz names any problem.\n"
_HEADERS = {
    "Cache-Control": "private, no-cache",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class WebApp:
    def __init__(
        self, pipeline: Pipeline, metrics: Metrics, failure: Callable[[], str | None] = lambda: None
    ) -> None:
        self.failure = failure  # the daemon's own word, since it may have been unable to store it
        self.pipeline, self.config, self.metrics = pipeline, pipeline.config, metrics

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        response = self._answer(Request(environ))
        response.headers.update(_HEADERS)
        return response(environ, start_response)

    def _answer(self, request: Request) -> Response:
        if request.method not in ("GET", "HEAD"):
            return Response("These pages are read-only.\n", 405, {"Allow": "GET, HEAD"})
        refusal = self._refusal(request)
        if request.path == "/healthz":
            return self._healthz(in_full=refusal is None)
        if refusal:
            return refusal
        return self._metrics() if request.path == "/metrics" else self._page(request)

    def _refusal(self, request: Request) -> Response | None:
        web, login = self.config.web, request.authorization
        if web.password:
            offered = login.password if login and login.type == "basic" else None
            if hmac.compare_digest(_bytes(offered or ""), _bytes(web.password.get_secret_value())):
                return None
            challenge = {"WWW-Authenticate": 'Basic realm="relmon", charset="UTF-8"'}
            return Response("Give relmon's web password, with any user name.\n", 401, challenge)
        if web.public or self._is_own_name(request.headers.get("Host", "localhost")):
            return None
        return Response("To reach relmon under this name, set base_url to it, or set web.password.\n", 403)

    def _is_own_name(self, host: str) -> bool:
        """Any web site can point its own name at 127.0.0.1, and so read the pages through a browser."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) or name == urlsplit(self.config.base_url or "").hostname

    def _health(self) -> Health:
        health = check_health(self.pipeline.store, self.config, self.pipeline.clock.now())
        if (failure := self.failure()) and failure not in health.own_problems:
            health.own_problems.append(failure)
        return health

    def _healthz(self, in_full: bool) -> Response:
        """The problems name sources and recipients, so they are only for those who may read the pages."""
        try:
            problems = self._health().problems
        except StoreError as error:
            problems = [self.config.redact(str(error))]
        body = to_json(healthy=not problems, **({"problems": problems} if in_full else {}))
        return Response(body + "\n", 503 if problems else 200, mimetype="application/json")

    def _metrics(self) -> Response:
        try:
            health = self._health()
        except StoreError as error:
            return Response(self.config.redact(f"{error}\n"), 503)
        text = self.metrics.text(self.config, health, self.pipeline.clock.now())
        return Response(text, content_type=CONTENT_TYPE)

    def _page(self, request: Request) -> Response:
        name = request.path.removeprefix("/") or "index.html"
        if response := self._file(name, request):
            return response
        if name == "index.html":
            return Response(_NO_REPORT, 503, {"Refresh": "5"})
        # A series' file has a plainer name than the series may have.
        series, _, ending = name.removeprefix("series/").rpartition(".")
        page = f"series/{page_name(series)}.{ending}"
        if name.startswith("series/") and page != name and self._find(page):
            return redirect("../" * name.count("/") + page)
        return Response("There is no such page.\n", 404)

    def _file(self, name: str, request: Request) -> Response | None:
        if not (found := self._find(name)):
            return None
        try:
            # Opened once, so that a page which is replaced meanwhile is still sent whole.
            file = found.open("rb")
        except OSError:
            return None
        status = os.fstat(file.fileno())
        version = f"{status.st_ino}-{status.st_mtime_ns}-{status.st_size}"
        response = send_file(
            file, request.environ, _SERIES_TYPES[found.suffix], etag=version, conditional=False
        )
        response.content_length = status.st_size
        return response.make_conditional(request)

    def _find(self, name: str) -> Path | None:
        """Gives the file, if it is a page and really lies in the output folder, wherever links may lead."""
        if any(part[:1] in ("", ".") for part in name.split("/")) or "\\" in name:
            return None
        try:
            folder = self.config.output.resolve()
            path = (folder / name).resolve(strict=True)
            types = _SERIES_TYPES if path.relative_to(folder).parts[:1] == ("series",) else _PAGE_TYPES
            return path if path.suffix in types and path.is_file() else None
        except (OSError, ValueError, RuntimeError):
            return None


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
