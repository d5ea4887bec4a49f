"""Runs the web server beside the loop, on threads of its own."""

import logging
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from wsgiref.types import WSGIApplication

from waitress import wasyncore
from waitress.server import create_server

from monitor.config.web import Endpoint
from monitor.daemon.loop import Daemon
from monitor.daemon.metrics import Metrics
from monitor.daemon.web import WebApp
from monitor.errors import Failure
from monitor.pipeline import Pipeline

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 200


def run_and_serve(pipeline: Pipeline, endpoint: Endpoint) -> None:
    config, metrics = pipeline.config, Metrics()
    daemon = Daemon(pipeline, metrics.record)
    # Before the first request, so that /healthz does not find that no daemon is running.
    daemon.leadership.take()
    with serving(WebApp(pipeline, metrics, lambda: daemon.failure), endpoint) as bound:
        log.info("Serving the pages at http://%s/", bound)
        if not config.base_url and config.tells_anyone:
            log.info("For messages to link to the pages, set base_url to the URL that readers use.")
        daemon.run()


@contextmanager
def serving(app: WSGIApplication, endpoint: Endpoint) -> Iterator[Endpoint]:
    """Gives the address in use. Waitress buffers both ways, so a slow client occupies no thread."""
    listener = _listen(endpoint)
    channels: dict[int, Any] = {}
    server: Any = create_server(
        app,
        channels,
        sockets=[listener],
        ident="relmon",
        max_request_body_size=2**16,
        connection_limit=MOST_CONNECTIONS + 10,  # its own sockets count too
        channel_timeout=20,
        cleanup_interval=5,
        log_socket_errors=False,
    )
    closing = threading.Event()

    def serve() -> None:
        quiet_until = 0.0
        while not closing.is_set():
            wasyncore.loop(timeout=1, use_poll=True, map=channels, count=1)
            if len(server.active_channels) > MOST_CONNECTIONS:
                if idle := [channel for channel in server.active_channels.values() if not channel.requests]:
                    min(idle, key=lambda channel: channel.last_activity).handle_close()
                if time.monotonic() > quiet_until:
                    quiet_until = time.monotonic() + 60
                    log.warning("Over %d connections are open, so idle ones are closed.", MOST_CONNECTIONS)

    thread = threading.Thread(target=serve, name="web", daemon=True)
    thread.start()
    try:
        yield Endpoint(endpoint.host, listener.getsockname()[1])
    finally:
        # The sockets are closed last, when no thread is left to use them.
        server.task_dispatcher.shutdown()
        closing.set()
        server.pull_trigger()
        thread.join()
        wasyncore.close_all(channels)


def _listen(endpoint: Endpoint) -> socket.socket:
    host = "127.0.0.1" if endpoint.host == "localhost" else endpoint.host
    try:
        return socket.create_server(
            (host, endpoint.port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:  # TypeError is for a name that cannot be encoded
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise Failure(f"Cannot listen on {endpoint}: {cause}. Choose another address or port.") from None
