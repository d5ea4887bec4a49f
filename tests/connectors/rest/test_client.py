import gzip
import logging
import ssl
import time
from contextlib import closing
from datetime import timedelta
from email.utils import format_datetime
from itertools import repeat
from socket import SO_ACCEPTCONN, SOL_SOCKET

import pytest
import trustme

from connectors.errors import TrackerError
from connectors.rest import client as http
from tests.connectors.standins.bugzilla import MozillaBugzilla
from tests.connectors.standins.server import Response, rate_limited, server_error
from tests.connectors.support import NOW, FakeClock
from tests.servers import free_port

VERSION = {"version": MozillaBugzilla.version}


@pytest.fixture
def server():
    with MozillaBugzilla(now=lambda: NOW) as server:
        yield server


@pytest.fixture
def clock():
    return FakeClock(NOW - timedelta(days=1))  # waits must go by the server's clock


@pytest.fixture
def client(server, clock):
    with closing(http.Client(server.url, clock, lambda reply: None)) as client:
        yield client


def first(*responses):
    queue = list(responses)
    return lambda request: queue.pop(0) if queue else None


def drip(start):
    yield start
    for _ in range(6000):  # far longer than a busy machine could keep the client from its deadline
        time.sleep(0.01)
        yield b" "


SOON = NOW + timedelta(seconds=30)


@pytest.mark.parametrize(
    ("response", "wait"),
    [
        (rate_limited(30), 30),
        (rate_limited(0), 2),
        (rate_limited("nan"), 2),
        (rate_limited(format_datetime(SOON, usegmt=True)), 31),
        (Response(503, "", {"Retry-After": "30"}), 30),
        (Response(429, "<html>", {"X-RateLimit-Reset": SOON.isoformat()}), 31),
        (
            Response(403, {}, {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": f"{SOON.timestamp():.0f}"}),
            31,
        ),
        (Response(403, {}, {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "1000"}), 1),
        (Response(403, {"message": "You have exceeded a secondary rate limit."}), 60),
    ],
)
def test_a_rate_limit_is_waited_out_for_as_long_as_it_asks(server, client, clock, caplog, response, wait):
    caplog.set_level(logging.INFO, "connectors")
    server.fault = first(response)
    assert client.request("rest/version").data == VERSION
    assert clock.waits == [wait]
    assert [record.levelno for record in caplog.records] == [logging.WARNING if wait >= 10 else logging.INFO]


@pytest.mark.parametrize("seconds", [1, 250, 86400, "9" * 400])
def test_rate_limit_waits_have_a_limit(server, client, clock, seconds):
    server.fault = lambda request: rate_limited(seconds)
    with pytest.raises(TrackerError, match="at most 600 s"):
        client.request("rest/version")
    assert sum(clock.waits) <= 600


def test_a_plain_refusal_is_not_retried(server, client):
    server.fault = lambda request: Response(403, "<html>Forbidden", {"Retry-After": "0"})
    assert client.request("rest/version").status == 403
    assert len(server.requests) == 1


def test_a_server_that_stays_down_is_given_up_on_after_growing_pauses(server, client, clock):
    server.fault = lambda request: server_error(502)
    with pytest.raises(TrackerError, match="HTTP 502"):
        client.request("rest/version")
    assert clock.waits == [0.5, 1, 2, 4]


def test_a_struggling_server_is_asked_for_smaller_pages_from_then_on(server, client):
    server.fault = first(*[server_error()] * 3)
    for _ in range(2):
        client.request("rest/bug", [("limit", "1000")], smaller={"limit": "100"})
    assert [request.get("limit") for request in server.requests] == ["1000", "1000", "1000", "100", "100"]


@pytest.mark.parametrize("status", [200, None], ids=["body", "headers"])
def test_a_dripping_reply_is_cut_off_at_the_deadline(server, client, monkeypatch, status):
    monkeypatch.setattr("connectors.rest.connection.MAX_REPLY_SECONDS", 0.1)
    server.fault = lambda request: Response(status, drip(b"{}" if status else b"HTTP/1.1 200 OK\r\nSlow: "))
    with pytest.raises(TrackerError, match=r"no complete reply within 0\.1 s"):
        client.request("rest/version")


@pytest.mark.parametrize(
    "response",
    [
        Response(200, repeat(b" " * 4096)),
        Response(302, repeat(b" " * 4096), {"Location": "/rest/version"}),
        Response(200, gzip.compress(b" " * 2**21), {"Content-Encoding": "gzip"}),
    ],
    ids=["endless", "endless redirect", "compressed"],
)
def test_a_reply_over_the_size_limit_is_refused(server, client, monkeypatch, response):
    monkeypatch.setattr("connectors.rest.connection.MAX_BODY_BYTES", 2**20)
    server.fault = lambda request: response
    with pytest.raises(TrackerError, match="limit of 1 MB"):
        client.request("rest/version")


def test_a_compressed_chunked_reply_is_read_whole(server, client):
    words = [str(number) for number in range(100_000)]
    packed = gzip.compress(str(words).replace("'", '"').encode(), 1)
    chunks = [packed[start : start + 5000] for start in range(0, len(packed), 5000)]
    body = (b"%x\r\n%s\r\n" % (len(chunk), chunk) for chunk in [*chunks, b""])
    server.fault = first(Response(200, body, {"Content-Encoding": "gzip", "Transfer-Encoding": "chunked"}))
    assert client.request("rest/version").data == words


def test_one_connection_serves_many_requests(server, client):
    for _ in range(3):
        client.request("rest/version")
    assert len({request.port for request in server.requests}) == 1


def test_a_redirect_on_the_same_server_keeps_the_login(server, client):
    client.send_header("Authorization", "Bearer key")
    client.send_key_in_query("api_key", "key")
    server.fault = first(Response(301, "", {"Location": "/moved?api_key=key"}))
    client.request("rest/version")
    assert server.requests[1].target == "/moved?api_key=key"
    assert server.requests[1].headers["Authorization"] == "Bearer key"


def test_a_redirect_loop_ends(server, client):
    server.fault = lambda request: Response(302, "", {"Location": request.target})
    with pytest.raises(TrackerError, match="loop"):
        client.request("rest/version")


@pytest.mark.parametrize(
    ("root", "url", "own"),
    [
        ("https://a.example/jira", "https://A.example:443/other", True),
        ("http://a.example", "https://a.example/x", True),
        ("https://a.example", "http://a.example/x", False),
        ("https://a.example", "https://a.example:8443/x", False),
        ("https://a.example", "https://a.example.b.example/x", False),
        ("https://a.example", "https://b.example\\@a.example/x", False),
        ("https://a.example", "https://[broken/x", False),
    ],
)
def test_only_the_configured_server_counts_as_its_own(clock, root, url, own):
    assert http.Client(root, clock, print).is_own(url) is own


def test_a_netrc_file_does_not_replace_the_login(server, client, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login someone password other")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    client.send_header("Authorization", "Bearer key")
    client.request("rest/version")
    assert server.requests[0].headers["Authorization"] == "Bearer key"


def test_a_private_certificate_authority_is_refused_until_it_is_named(clock, tmp_path, monkeypatch):
    authority = trustme.CA()
    server = MozillaBugzilla()
    server.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(server.tls)
    with server, closing(http.Client(server.url, clock, lambda reply: None)) as client:
        with pytest.raises(TrackerError, match="REQUESTS_CA_BUNDLE"):
            client.request("rest/version")
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
        assert client.request("rest/version").data == VERSION
    assert clock.waits == []


def test_a_servers_words_cannot_move_the_terminal_or_fill_it(server, client):
    server.fault = first(Response(400, {"message": "bad\x1b[2J\nnews" + "!" * 5000}))
    explanation = client.explain(client.request("rest/version"))
    assert explanation.startswith("HTTP 400: bad [2J news!")
    assert len(explanation) < 400


def test_a_handshake_that_is_cut_short_is_tried_again(clock, tmp_path, monkeypatch):
    class Flaky(ssl.SSLContext):
        def wrap_socket(self, sock, **options):
            if not clock.waits and not sock.getsockopt(SOL_SOCKET, SO_ACCEPTCONN):
                sock.recv(65536)
                sock.close()
                raise ConnectionError
            return super().wrap_socket(sock, **options)

    authority, server = trustme.CA(), MozillaBugzilla()
    server.tls = Flaky(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(server.tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
    with server, closing(http.Client(server.url, clock, lambda reply: None)) as client:
        assert client.request("rest/version").data == VERSION
    assert clock.waits == [0.5]


@pytest.mark.parametrize(
    ("status", "body", "path", "tries"),
    [
        (403, "<html>No</html>", "other", 2),
        (404, "No such service", "other", 2),
        (404, {"message": "No route"}, "version", 2),
        (404, {"message": "No such issue"}, "other", 1),
        (404, "", "other", 1),
    ],
)
def test_a_gateways_refusal_from_a_server_that_has_given_data_is_asked_for_again(
    server, client, status, body, path, tries
):
    client.request("rest/version")
    server.fault = lambda request: Response(status, body)
    assert client.request(f"rest/{path}").status == status
    assert len(server.requests) == 1 + tries


def test_a_proxy_that_is_down_is_named(client, monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("http_proxy", f"http://user:s3cret@127.0.0.1:{free_port()}")
    with pytest.raises(TrackerError, match="through the proxy") as raised:
        client.request("rest/version")
    assert "s3cret" not in str(raised.value)


def test_one_server_of_a_pool_with_a_bad_certificate_is_a_passing_fault(clock, tmp_path, monkeypatch):
    authority, server = trustme.CA(), MozillaBugzilla()
    server.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(server.tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
    server.fault = lambda request: Response(200, VERSION, {"Connection": "close"})
    with server, closing(http.Client(server.url, clock, lambda reply: None)) as client:
        client.request("rest/version")
        authority.issue_cert("other.example").configure_cert(server.tls)
        with pytest.raises(TrackerError, match="no longer gives a secure connection"):
            client.request("rest/version")
    assert clock.waits == [0.5, 1, 2, 4]
