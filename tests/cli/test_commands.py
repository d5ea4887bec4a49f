import email
import email.policy
import json
import re
from datetime import UTC, datetime, timedelta

import pytest

from monitor import tropico
from monitor.cli import main
from monitor.config.load import load_config
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.server import server_error
from tests.connectors.support import is_listing
from tests.servers import free_port
from tests.support import STEADY, bug, week, weekly, with_regression, write_config, write_csv

FILE = {"web": {"type": "file", "path": "bugs.csv"}}


@pytest.fixture(autouse=True)
def _history(tmp_path):
    write_csv(tmp_path / "bugs.csv", with_regression(), week(46))


@pytest.fixture(params=["github-enterprise"])
def tracker(request):
    start = datetime.now(UTC) - timedelta(days=100)
    bugs = [bug(start + timedelta(hours=8 * n), components=(("UI", "Net")[n % 2],)) for n in range(250)]
    with FLAVOURS[request.param](bugs) as server:
        yield server


def pasted(tracker):
    url, project = tracker.config["url"], tracker.config["project"]
    return {
        "github": f"{url.removesuffix('/api/v3')}/{project}/issues?q=is:issue+is:open+type:Bug+flaky",
        "jira": f"{url}/issues/?jql=project={project} AND component=UI AND updated>-7d",
        "bugzilla": f"{url}/buglist.cgi?product={project}&component=UI&chfieldfrom=-7d",
    }[tracker.config["type"]]


def first_series(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)["series"][0]


def total(series):
    return sum(series["counts"]) + series["so_far"]


def test_the_demo_finds_the_simulated_regression_and_saves_the_mail(relmon, tmp_path):
    result = relmon("demo", "--output", "out")
    assert result.exit_code == 0
    assert all(words in result.stdout for words in ("Regression in simulated", "Networking", "tropico-r"))
    assert f"Report: {tmp_path}/out/index.html\nMail: {tmp_path}/out/report.eml" in result.stdout
    mail = email.message_from_bytes(
        (tmp_path / "out" / "report.eml").read_bytes(), policy=email.policy.default
    )
    assert "Regression in simulated" in mail["Subject"]
    assert json.loads((tmp_path / "out/series/tropico-r.json").read_text())["series"][0]["counts"] == list(
        tropico.COUNTS
    )


def test_analyze_prints_only_json_and_leaves_no_files(relmon, tmp_path):
    series = first_series(relmon("analyze", "bugs.csv", "--json"))
    assert (series["name"], series["period_starts"][0], series["laplace"][0]) == ("bugs", "2025-01-06", None)
    assert {"type": 2, "period": 41} in series["inflexions"]
    assert (series["regression"]["period"], series["regression"]["confirmed"]) == (41, True)
    assert series["forecast"]["lower"] < series["forecast"]["median"] < series["forecast"]["upper"]
    assert [path.name for path in tmp_path.iterdir()] == ["bugs.csv"]


def test_analyze_takes_filters_bins_and_a_date(relmon):
    options = ["--filter", "component=ui,Storage", "--filter", "severity>=major", "--filter", "version!=131"]
    series = first_series(
        relmon("analyze", "bugs.csv", *options, "--bin", "2w", "--as-of", "2025-02-03", "--json")
    )
    assert series["counts"] == [14, 12]


def test_analyze_writes_a_report_and_keeps_tracker_text_harmless(relmon, tmp_path):
    write_csv(tmp_path / "bugs.csv", with_regression(components=("[red]Net\x1b]0;x\x07",)), week(46))
    result = relmon("analyze", "bugs.csv", "--filter", "label=!crahs")
    assert "is in [red]Net ]0" in result.stdout
    assert "\x1b" not in result.output
    assert "matches nothing" in result.stderr
    assert (tmp_path / "relmon-report" / "series" / "bugs.html").exists()


def test_a_target_for_failure_times_is_in_their_own_unit(relmon, tmp_path):
    (tmp_path / "t.csv").write_text("interval\n" + "50\n150\n" * 200)
    target = first_series(relmon("analyze", "t.csv", "--target", "0.005", "--json"))["target"]
    assert target["ratio"] == pytest.approx(2, rel=0.1)


def test_analyze_compares_models_on_failure_data(relmon, tmp_path):
    (tmp_path / "t.csv").write_text("\n".join(map(str, tropico.COUNTS)))
    options = ["--form", "counts", "--models", "delayed-s,weibull", "--fit-range", "15-29", "--json"]
    comparison = first_series(relmon("analyze", "t.csv", *options))["comparison"]
    fitted = {model["name"]: model for model in comparison["models"]}
    assert fitted["delayed-s"]["params"]["N"] == pytest.approx(213.75, abs=0.01)


@pytest.mark.parametrize(
    "content",
    [
        "created\n2025-01-06",
        "failures\n0\n0\n0",
        "failures\n4",
        "interval\n5",
        "interval\n0\n0\n3",
        "length,failures\n1,3\n2.5,1\n4,1\n1,0\n3,2",
    ],
)
def test_tiny_data_get_a_plain_answer(relmon, tmp_path, content):
    (tmp_path / "tiny.csv").write_text(content)
    series = first_series(
        relmon(
            "analyze", "tiny.csv", "--models", "goel-okumoto", "--target", "1", "--output", "out", "--json"
        )
    )
    assert series["regression"] is None
    assert series["models"] or series["models_note"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("analyze missing.csv", "no such file"),
        ("analyze bugs.csv --bin fortnight", "--bin: 'fortnight' is not a bin"),
        ("analyze bugs.csv --filter severity", "--filter severity=major"),
        ("analyze bugs.csv --filter colour=red", "--filter: 'colour' cannot be filtered on"),
        ("analyze bugs.csv --models magic", "--models: unknown model 'magic'"),
        ("analyze bugs.csv --date-order xyz", "--date-order"),
        ("analyze bugs.csv --as-of 9999-01-01", "more than 20,000 weeks"),
        ("analyze bugs.csv --as-of yesterday", "--as-of"),
        ("analyze bugs.csv --exposure missing.csv", "missing.csv"),
        ("analyze https://example.org/", "GitHub"),
        ("analyze example.org/projects/A", "put https:// before it"),
        ("refresh", "relmon init"),
        ("status --config bugs.csv", "at least `sources:`"),
        ("backtest --bin day", "need a file or an address"),
        ("init nowhere", "neither a file nor an address"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(relmon, arguments, cause):
    result = relmon(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize("tracker", ["github-enterprise", "jira-cloud", "bugzilla"], indirect=True)
def test_a_pasted_search_carries_over_and_is_pulled_incrementally(relmon, tracker):
    result = relmon("analyze", pasted(tracker), "--json")
    before = total(first_series(result))
    assert before == (250 if tracker.config["type"] == "github" else 125)
    assert "Not carried over" in result.stderr
    assert ("open issues only" in result.stderr) == (tracker.config["type"] == "github")
    tracker.put(bug(datetime.now(UTC) - timedelta(seconds=5), components=("UI",)))
    tracker.requests.clear()
    assert total(first_series(relmon("analyze", pasted(tracker), "--json"))) == before + 1
    listings = [request.target + request.body.decode() for request in tracker.requests if is_listing(request)]
    assert any(word in listings[-1] for word in ("since=", "updated", "last_change_time="))


def test_a_tracker_that_fails_exits_1(relmon, tracker):
    tracker.fault = lambda _: server_error(501)
    result = relmon("analyze", pasted(tracker))
    assert (result.exit_code, result.stdout) == (1, "")
    assert "501" in result.stderr


@pytest.mark.parametrize("tracker", ["jira-dc"], indirect=True)
def test_init_writes_a_config_that_works_and_never_overwrites_it(relmon, tracker, tmp_path):
    assert relmon("init", pasted(tracker)).exit_code == 0
    written = (tmp_path / "relmon.yaml").read_text()
    assert total(first_series(relmon("refresh", "--json"))) == 125
    assert relmon("init", "bugs.csv").exit_code == 2
    assert (tmp_path / "relmon.yaml").read_text() == written


def test_pasted_text_stays_text_in_the_config(relmon, tmp_path):
    relmon("init", "https://example.org/buglist.cgi?product=$%7BHOME%7D&component=a%22%0A%23b")
    config = load_config(tmp_path / "relmon.yaml")
    assert [source.project for source in config.sources.values()] == ["${HOME}"]


def test_init_with_no_address_writes_a_config_that_loads(relmon, tmp_path):
    assert relmon("init").exit_code == 0
    assert len(load_config(tmp_path / "relmon.yaml").series) == 1


def test_refresh_mails_only_when_asked(relmon, tmp_path, mailbox):
    write_csv(tmp_path / "bugs.csv", weekly(STEADY), week(40))
    write_config(tmp_path, sources=FILE)
    assert relmon("refresh", "--send").exit_code == 2
    write_config(tmp_path, sources=FILE, email=mailbox.config)
    assert "● Steady" in relmon("refresh").stdout
    assert not mailbox.accepted
    assert relmon("refresh", "--send").exit_code == 0
    assert len(mailbox.subjects("No rise in new bugs")) == 1


def test_refresh_and_status_exit_1_when_a_source_fails(relmon, tmp_path, mailbox):
    write_config(
        tmp_path, sources=FILE | {"lost": {"type": "file", "path": "lost.csv"}}, email=mailbox.config
    )
    result = relmon("refresh", "--send", "--json")
    good, lost = json.loads(result.stdout)["series"]
    assert (result.exit_code, good["verdict"], lost["verdict"]) == (1, "regression", "unavailable")
    assert lost.keys() == good.keys()
    status = relmon("status")
    assert status.exit_code == 1
    assert all(words in status.stdout for words in ("lost.csv", "web: regression since 2025-10-13", "2 sent"))


def test_status_and_mutes_need_no_secrets(relmon, tmp_path, tracker, mailbox, monkeypatch):
    write_config(
        tmp_path,
        sources={"web": tracker.config | {"token": "${SECRET}"}},
        series={"web": {"source": "web", "split_by": "component", "chat": ["team"]}},
        email=mailbox.config | {"user": "${SECRET}", "password": "${file:secret}"},
        chat={"team": "${SECRET}"},
        web={"listen": "0.0.0.0:8080", "password": "${SECRET}"},
        heartbeat="http://127.0.0.1/${SECRET}",
    )
    monkeypatch.delenv("SECRET", raising=False)
    assert relmon("mute", "web/UI", "--note", "Bug hunt").exit_code == 0
    assert "Bug hunt" in relmon("status").stdout
    assert relmon("unmute", "web/UI").exit_code == 0
    assert "SECRET is not set" in relmon("refresh").stderr


def test_the_commented_keys_that_init_writes_can_be_used(relmon, tmp_path, monkeypatch):
    relmon("init", "bugs.csv")
    path = tmp_path / "relmon.yaml"
    path.write_text(re.sub(r"(?m)^( *)# ( *[a-z_]+:)", r"\1\2", path.read_text()))
    monkeypatch.setenv("SMTP_PASSWORD", "secret")
    config = load_config(path)
    assert (config.email.port, config.email.security) == (587, "starttls")
    assert config.base_url


def test_a_split_speaks_only_of_the_parts_that_have_something_to_say(relmon):
    lines = relmon("analyze", "bugs.csv", "--split-by", "component").stdout.splitlines()
    assert [line.split(":")[0] for line in lines if re.match(r"bugs\S*:", line)] == [
        "bugs",
        "bugs/Networking",
    ]
    assert any(re.match("bugs/UI +● Steady", line) for line in lines)


def test_a_split_with_no_parts_says_so(relmon):
    assert (
        "No project has enough recent bugs" in relmon("analyze", "bugs.csv", "--split-by", "project").stdout
    )


def test_the_headline_tells_a_filter_that_matches_nothing_from_too_little_data(relmon):
    assert relmon("analyze", "bugs.csv", "--filter", "version=9").stdout.startswith("Nothing to count;")


def test_check_lists_the_values_present_and_sends_a_test(relmon, tmp_path, tracker, mailbox):
    series = {"s": {"source": "web", "filter": {"component": "Nett"}}}
    write_config(tmp_path, sources={"web": tracker.config}, series=series, email=mailbox.config)
    result = relmon("check")
    assert result.exit_code == 0
    assert "severity: major (250)" in result.stdout
    assert "The nearest real value is 'Net'" in result.stdout
    assert not mailbox.accepted
    assert relmon("check", "--send").exit_code == 0
    assert len(mailbox.subjects("Test message")) == 1


def test_check_reports_every_failure_with_its_fix(relmon, tmp_path, tracker, mailbox):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "index.html").write_text('{% extends "index.html" %}')
    write_config(
        tmp_path,
        database="sqlite:///bugs.csv",
        sources={"web": tracker.config | {"project": "no/such"}},
        email=mailbox.config | {"port": free_port()},
        chat={"team": "nonsense://secret"},
        templates="own",
    )
    result = relmon("check")
    failures = [line for line in result.stdout.splitlines() if "Failed" in line]
    assert result.exit_code == 1
    for failure, fix in zip(
        failures,
        ("`database`", "index.html, line 1: it extends itself", "project", "email.host", "URL"),
        strict=True,
    ):
        assert fix in failure
    assert "Connection refused" in result.stdout
    assert "Errno" not in result.stdout


def test_backtest_replays_alerts_and_scores_forecasts(relmon, tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly(STEADY + [35] * 16 + STEADY), week(96))
    write_config(tmp_path, sources=FILE)
    series = first_series(relmon("backtest", "--json"))
    assert [(alert["onset"], alert["held"]) for alert in series["alerts"]] == [(41, True)]
    assert {"headline", "naive", "delayed-s"} <= {model["name"] for model in series["models"]}
    assert "2025-10-13" in relmon("backtest", "bugs.csv").stdout


def test_the_help_of_every_command_has_an_example(relmon):
    commands = [[name] for name in main.commands] + [
        ["certify", name] for name in main.commands["certify"].commands
    ]
    for command in commands:
        assert f"relmon {' '.join(command)}" in relmon(*command, "--help").stdout.partition("Example")[2]
