"""The real server, on loopback."""

import http.client
import socket
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from math import inf

import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from monitor.config.web import Endpoint
from monitor.daemon.metrics import Metrics
from monitor.daemon.server import serving
from monitor.daemon.web import WebApp
from monitor.errors import Failure
from monitor.findings.health import check_health
from monitor.pipeline.pull import PullOptions
from monitor.report.words.summary import page_name
from tests.servers import free_port
from tests.support import bug, closed, pipeline_for, week, weekly, with_regression, write_csv

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}
PASSWORD = "pässword: 1"
FILES = ["index.html", "series/web.html", "series/web.json", "series/web.csv", "assets/charts.js"]


class Served:
    def __init__(self, pipeline, metrics, port):
        self.pipeline, self.metrics, self.port = pipeline, metrics, port

    def get(self, path, method="GET", **options):
        with requests.Session() as session:
            session.trust_env = False
            return session.request(method, f"http://127.0.0.1:{self.port}{path}", timeout=60, **options)

    def status_of(self, target):
        """Sends the path as it is, which requests would tidy."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request("GET", target)
            return connection.getresponse().status

    def cycle(self):
        with self.pipeline.exclusive():
            return self.pipeline.cycle(
                "refresh", PullOptions(), send_news=True, on_findings=self.metrics.record
            )

    def samples(self):
        families = text_string_to_metric_families(self.get("/metrics").text)
        return {(s.name, *sorted(s.labels.values())): s.value for family in families for s in family.samples}


@pytest.fixture
def serve(tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([3, 4, 2]), week(3))
    for name in FILES:
        (tmp_path / "reports" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "reports" / name).write_text(f"This is {name}")

    @contextmanager
    def served(document):
        with pipeline_for(tmp_path, **{"sources": SOURCES} | document) as pipeline:
            metrics = Metrics()
            with serving(WebApp(pipeline, metrics), Endpoint("127.0.0.1", 0)) as address:
                yield Served(pipeline, metrics, address.port)

    with ExitStack() as stack:
        yield lambda **document: stack.enter_context(served(document))


def test_pages_are_served_with_their_types_and_only_again_once_changed(serve, tmp_path):
    site = serve()
    types = [site.get(f"/{name}").headers["Content-Type"].partition(";")[0] for name in FILES]
    assert types == ["text/html", "text/html", "application/json", "text/csv", "text/javascript"]
    first = site.get("/?from=mail")
    assert (first.text, site.get("/", "HEAD").text) == ("This is index.html", "")
    seen = {"If-None-Match": first.headers["ETag"]}
    assert site.get("/", headers=seen).status_code == 304
    (tmp_path / "reports/index.html").write_text("Newer")
    assert site.get("/", headers=seen).text == "Newer"
    assert {site.get("/", method).status_code for method in ("POST", "PUT", "DELETE")} == {405}
    (tmp_path / "reports/index.html").unlink()
    assert site.get("/").status_code == 503


def test_a_series_own_name_leads_to_its_page(serve, tmp_path):
    (tmp_path / f"reports/series/{page_name('App/Réseau 3.10')}.html").write_text("The part")
    site = serve()
    assert site.get("/series/App/Réseau 3.10.html").text == "The part"
    assert site.get("/series/Other.html").status_code == 404


def test_nothing_is_served_but_the_pages_in_the_output_folder(serve, tmp_path):
    reports = tmp_path / "reports"
    (tmp_path / "reports-old").mkdir()
    for name in ("secret.html", "reports-old/secret.html", "reports/.draft.html", "reports/export.csv"):
        (tmp_path / name).write_text("secret")
    (reports / "link.html").symlink_to(tmp_path / "secret.html")
    (reports / "old").symlink_to(tmp_path / "reports-old")
    (reports / "loop.html").symlink_to(reports / "loop.html")
    site = serve(database="sqlite:///reports/relmon.db")
    paths = [
        *("/../secret.html", "/%2e%2e/secret.html", "/series/..%2f..%2fsecret.html", "/..\\secret.html"),
        *(f"/{tmp_path}/secret.html", f"/%2f{tmp_path}/secret.html", "/link.html", "/old/secret.html"),
        *("/.draft.html", "/export.csv", "/relmon.db", "/series", "/series/", "/loop.html"),
        *("/index.html%00", "/%ff.html", f"/{'a' * 5000}.html"),
    ]
    assert {path: site.status_of(path) for path in paths} == dict.fromkeys(paths, 404)


def test_everything_but_healthz_needs_the_password(serve):
    site = serve(web={"password": PASSWORD})
    site.cycle()
    for path in ("/", "/metrics", "/no-such-page", *(f"/{name}" for name in FILES)):
        refused = site.get(path)
        assert (refused.status_code, refused.headers["WWW-Authenticate"][:5]) == (401, "Basic")
    for user in (b"", b"anyone"):
        assert site.get("/metrics", auth=(user, PASSWORD.encode())).status_code == 200
    for wrong in (b"", PASSWORD.encode()[:-1], PASSWORD.encode() + b"1", b"\xff"):
        assert site.get("/", auth=(PASSWORD.encode()[:3], wrong)).status_code == 401
    for header in ("Basic", "Basic !", "Bearer 1", 'Digest password="1"'):
        assert site.get("/", headers={"Authorization": header}).status_code == 401
    assert site.get("/healthz").status_code == 200


@pytest.mark.parametrize(
    ("document", "status"),
    [({}, 403), ({"base_url": "https://Pages.example.org/relmon"}, 200), ({"web": {"public": "true"}}, 200)],
)
def test_unguarded_pages_answer_only_to_their_own_names(serve, document, status):
    site = serve(**document)
    assert site.get("/", headers={"Host": "pages.example.org"}).status_code == status
    assert {site.get("/", headers={"Host": host}).status_code for host in ("localhost:1", "[::1]")} == {200}


def test_healthz_agrees_with_status_and_keeps_the_reasons_from_strangers(serve, tmp_path, database_url):
    site = serve(web={"password": "s3cret"}, database=database_url)
    pipeline, answers = site.pipeline, []
    for change in (list, site.cycle, lambda: pipeline.clock.sleep(3 * 3600), site.cycle):
        change()
        problems = check_health(pipeline.store, pipeline.config, pipeline.clock.now()).problems
        assert site.get("/healthz", auth=("", "s3cret")).json()["problems"] == problems
        reply = site.get("/healthz")
        assert reply.json() == {"schema": 1, "healthy": not problems}
        answers.append(reply.status_code)
    assert answers == [503, 200, 503, 200]
    with pipeline.store.transaction() as connection:
        connection.exec_driver_sql("DROP TABLE sources")
    assert [site.get(path, auth=("", "s3cret")).status_code for path in ("/healthz", "/metrics")] == [
        503,
        503,
    ]


def test_the_metrics_are_the_findings_and_leave_out_what_is_unknown(serve, tmp_path, mailbox):
    write_csv(tmp_path / "bugs.csv", with_regression(), week(46))
    odd, mailbox.outage = 'a "b" \\ é', "451 Later"
    site = serve(
        sources=SOURCES | {"lost": {"type": "file", "path": "none.csv"}},
        series={odd: {"source": "web"}, "x": {"source": "lost"}},
        email=mailbox.config,
    )
    assessment = site.cycle().findings[0].assessment
    site.pipeline.clock.time += timedelta(seconds=90)
    assert {key: value for key, value in site.samples().items() if key[0] != "relmon_open_bugs"} == {
        ("relmon_verdict", odd, "regression", "web"): 1,
        ("relmon_latest_count", odd, "web"): 40,
        ("relmon_laplace_factor", odd, "web"): assessment.trend.laplace[-1],
        ("relmon_forecast", odd, "web"): assessment.forecast.median,
        ("relmon_forecast_lower", odd, "web"): assessment.forecast.lower,
        ("relmon_forecast_upper", odd, "web"): assessment.forecast.upper,
        ("relmon_forecast_periods", odd, "web"): 13,
        ("relmon_muted", odd, "web"): 0,
        ("relmon_verdict", "lost", "unavailable", "x"): 1,
        ("relmon_muted", "lost", "x"): 0,
        ("relmon_last_good_pull_age_seconds", "web"): 90,
        ("relmon_last_good_pull_age_seconds", "lost"): inf,
        ("relmon_source_failing", "web"): 0,
        ("relmon_source_failing", "lost"): 1,
        ("relmon_waiting_messages", "web"): 1,
        ("relmon_waiting_messages", "lost"): 1,
        ("relmon_healthy", "web"): 0,
        ("relmon_healthy", "lost"): 0,
    }
    mailbox.outage = None
    site.cycle()
    assert [site.samples()["relmon_healthy", source] for source in ("web", "lost")] == [1, 0]


def test_a_waiting_message_counts_for_the_sources_that_its_recipient_follows(serve, tmp_path, mailbox):
    write_csv(tmp_path / "bugs.csv", with_regression(), week(46))
    mailbox.refuse = {"full@example.org": "452 Mailbox full"}
    series = {"web": {"source": "web", "to": "full@example.org"}, "app": {"source": "app"}}
    site = serve(sources=SOURCES | {"app": SOURCES["web"]}, series=series, email=mailbox.config)
    site.cycle()
    assert [site.samples()["relmon_waiting_messages", source] for source in ("web", "app")] == [1, 0]


def test_slow_clients_hold_up_neither_a_cycle_nor_other_readers(serve, tmp_path):
    (tmp_path / "reports/large.html").write_bytes(b"x" * 20_000_000)
    site = serve()
    with ExitStack() as stack:
        for sent in (b"GET / HT", b"GET /large.html HTTP/1.1\r\nHost: localhost\r\n\r\n") * 8:
            stack.enter_context(socket.create_connection(("127.0.0.1", site.port))).sendall(sent)
        assert site.cycle().ok
        assert site.get("/").text == "This is index.html"


def test_idle_connections_make_way_and_are_logged(serve, caplog):
    site = serve()
    site.cycle()
    with ExitStack() as stack:
        idle = [stack.enter_context(socket.create_connection(("127.0.0.1", site.port))) for _ in range(230)]
        assert site.get("/healthz").status_code == 200
        idle[-1].sendall(b"GET / HTTP/1.0\r\n\r\n")  # so the answer did not wait for them to time out
        assert (idle[0].recv(1), idle[-1].recv(4)) == (b"", b"HTTP")
    assert caplog.text.count("Over 200 connections") == 1


def test_the_metrics_give_the_open_bugs_by_severity(serve, tmp_path):
    bugs = weekly([3, 4, 2]) + weekly([2], severity="blocker") + [closed(bug(severity="critical"))]
    write_csv(tmp_path / "bugs.csv", bugs, week(3))
    site = serve()
    site.cycle()
    found = [
        site.samples()["relmon_open_bugs", level, "web", "web"] for level in ("blocker", "critical", "major")
    ]
    assert found == [2, 0, 9]


def test_a_cycle_holds_up_no_reader(serve):
    site = serve()
    with site.pipeline.exclusive(), site.pipeline.store.transaction():
        assert [site.get(path).status_code for path in ("/", "/metrics", "/healthz")] == [200, 200, 503]


def test_a_port_in_use_is_named_and_one_given_up_is_free_again():
    with (
        serving(print, Endpoint("localhost", free_port())) as address,
        pytest.raises(Failure, match=f"Cannot listen on {address}: Address already in use. Choose"),
        serving(print, address),
    ):
        pass
    with serving(print, address) as again:
        assert again == address
