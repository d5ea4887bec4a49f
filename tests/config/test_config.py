from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import yaml

from connectors.errors import InputError
from monitor.config.load import build_config, load_config
from monitor.config.schedule import WeeklySlot
from monitor.config.sections import Config, EmailSettings, ScheduleSettings, SeriesSettings

EXAMPLE = Path(__file__).parents[2] / "config.example.yaml"
SOURCE = "sources:\n  web: {type: github, project: owner/repo}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "relmon.yaml").write_text(text, encoding)
        return load_config(tmp_path / "relmon.yaml")

    return load


@pytest.fixture
def complaint(load):
    def complaint(text):
        with pytest.raises(InputError) as error:
            load(text)
        return str(error.value)

    return complaint


def test_the_example_loads(monkeypatch):
    for name in ("BUGZILLA_KEY", "JIRA_TOKEN", "SMTP_PASSWORD", "SLACK_URL", "HEARTBEAT_URL"):
        monkeypatch.setenv(name, "https://example.org/value")
    config = load_config(EXAMPLE)
    kinds = [source.type for source in config.sources.values()]
    assert kinds == ["bugzilla", "jira", "jira", "github", "gitlab", "azure", "redmine", "file"]
    assert config.series["core-serious"].filter["severity"] == (">=major",)


@pytest.mark.parametrize("section", [Config, SeriesSettings, EmailSettings, ScheduleSettings])
def test_the_example_and_the_manual_name_every_key(section):
    manual = (EXAMPLE.parent / "docs" / "configuration.md").read_text()
    for name, field in section.model_fields.items():
        assert f"{field.alias or name}:" in EXAMPLE.read_text()
        assert f"{field.alias or name}`" in manual


def test_sources_alone_are_enough_and_paths_are_relative_to_the_file(load, tmp_path):
    config = load(SOURCE + "  old: {type: file, path: export.csv}\n")
    assert {name: series.source for name, series in config.series.items()} == {"web": "web", "old": "old"}
    assert config.database.database == str(tmp_path / "relmon.db")
    assert config.output == tmp_path / "reports"
    assert config.sources["old"].path == [tmp_path / "export.csv"]


def test_every_error_comes_at_once_with_its_key_path(complaint):
    message = complaint("""
        timezone: Europe/Pariss
        outptu: x
        sources:
          a: {type: nonesuch}
          b: {type: jira, token: "${NOT_SET_ANYWHERE}"}
        series:
          s: {source: c, bin: fortnight, filter: {severty: major}}
          t: {source: b, filter: {severity: ">=huge"}, compare: {models: nope}}
        schedule: {refresh: often, report: "8:00"}
        email: {host: h, from: nobody, to: [a@b.org], port: 99999}
    """)
    paths = {line.split(":")[0].strip() for line in message.splitlines()[1:]}
    assert paths == {
        *("timezone", "outptu", "sources.a", "sources.b.url", "sources.b.project", "sources.b.token"),
        *(
            "series.s.source",
            "series.s.bin",
            "series.s.filter.severty",
            "series.t.filter",
            "series.t.compare",
        ),
        *("schedule.refresh", "schedule.report", "email.from", "email.port"),
    }
    assert "did you mean output?" in message
    assert "Europe/Paris" in message


@pytest.mark.parametrize(
    "text",
    [
        "sources:\n  a: {type: jira, token: hunter2secret}",
        "sources:\n  a: {type: jira, token:hunter2secret}",
        "sources:\n  a: {type: jira, token: *hunter2secret}",
        "sources:\n  a: {type: jira, token: !hunter2secret x}",
        'sources:\n  a: {type: jira, token: "hunter2secret}',
        "sources:\n  a: {type: jira, project: A, url: 'https://me:hunter2secret@example.org'}",
        SOURCE + "database: mysql://me:hunter2secret@host/db",
        SOURCE + "database: postgresql://me:p@hunter2secret@host/db",
        SOURCE + "heartbeat: hunter2secret",
        SOURCE + 'timezone: "${SECRET}"',
    ],
)
def test_an_error_never_shows_a_secret(complaint, monkeypatch, text):
    monkeypatch.setenv("SECRET", "hunter2secret")
    assert "hunter2secret" not in complaint(text)


def test_secrets_come_from_the_environment_or_files_and_are_redacted(load, tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", "a/b+c")
    (tmp_path / "password").write_text("from-a-file\n")
    config = load("""
        database: postgresql://me:database-pw@host/relmon
        sources: {web: {type: github, project: a/b, token: "${TOKEN}"}}
        email: {host: h, from: a@b.org, to: c@d.org, password: "${file:password}"}
        series: {web: {source: web, filter: {label: "$${TOKEN}"}}}
    """)
    assert config.redact("a/b+c a%2Fb%2Bc from-a-file database-pw") == "*** *** *** ***"
    assert config.series["web"].filter["label"] == ("${TOKEN}",)
    assert "from-a-file" not in repr(config)


def test_values_stay_as_they_were_typed(load):
    series = "series:\n  no: {source: web, filter: {version: [3.10, 010, on], label: 18:30}, target: 1e-3}\n"
    config = load(SOURCE + series + "schedule:\n  report: Friday 8:00\n")
    assert config.series["no"].filter == {"version": ("3.10", "010", "on"), "label": ("18:30",)}
    assert config.series["no"].target == 0.001
    assert config.schedule.report == WeeklySlot(4, time(8))
    assert yaml.safe_load("3.10") == 3.1  # nobody else's loader is changed


def test_merges_and_empty_sections_work(load):
    config = load(SOURCE + "alerts:\nseries:\n  a: &a {source: web, bin: 2w}\n  b: {<<: *a, bin: day}\n")
    assert [series.bin.noun for series in config.series.values()] == ["2-week period", "day"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_by_notepad_loads(load, encoding):
    assert list(load(SOURCE.replace("web", "wéb").replace("\n", "\r\n"), encoding).sources) == ["wéb"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SOURCE + SOURCE, "line 3: the key sources is repeated"),
        ("", "at least `sources:`"),
        ("- a", "at least `sources:`"),
        ("sources: {}", "sources:"),
        ("sources:\n  web:\n", "sources.web: should be a mapping"),
        (SOURCE + "output: !!int abc", "tag"),
        (SOURCE + "keep_reports: 6m", "m means minutes"),
        ("a: &a [*a]", "anchors"),
        ("a: " + "[" * 5000, "nested too deeply"),
        ("a: !!python/object/apply:os.getcwd []", "line 1"),
        (SOURCE + "schedule:\n  report: */5 * * * *", "quotes"),
        (
            SOURCE + "series:\n  a:\n    source: web\n    filter:\n      label: #chan\n",
            "series.a.filter.label",
        ),
        (SOURCE + "series: {a: {source: web, to: a@b.org}}", "needs an `email` section"),
        (SOURCE + "series: {a: {source: web, chat: team}}", "series.a.chat"),
        (SOURCE + "email: {host: h, from: a@b.org}", "email.to: is required"),
        (SOURCE + 'email: {host: h, from: a@b.org, to: "a@b.org\\nBcc: c@d.org"}', "email.to.0"),
        (SOURCE + 'email: {host: h, from: a@b.org, to: "a@b.org, c@d.org"}', "Write several as"),
        (SOURCE + "email: {host: h, from: a@b.org, to: a@bücher.example}", "must be ASCII"),
        (SOURCE + "base_url: javascript:alert(1)", "base_url: should be an address"),
    ],
)
def test_a_bad_config_names_the_cause(complaint, text, cause):
    assert cause in complaint(text)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("spelled", ["mon 00:00", "mon 00:30", "sun 02:30", "sun 01:30"])
def test_a_slot_comes_once_a_week_across_clock_changes(zone, spelled):
    slot, start = WeeklySlot.parse(spelled), datetime(2027, 1, 6, tzinfo=UTC)
    seen = [slot.last(start + timedelta(minutes=30 * n), ZoneInfo(zone)).date() for n in range(364 * 48)]
    assert seen == sorted(seen)
    assert len(set(seen)) == 53
    assert {day.strftime("%a").lower() for day in seen} == {spelled[:3]}


def test_a_series_may_not_take_the_name_of_a_splits_part(tmp_path):
    series = {"app": {"source": "web", "split_by": "version"}, "app/2.0": {"source": "web"}}
    with pytest.raises(InputError, match="also the name of a part of 'app'"):
        build_config({"sources": {"web": {"type": "file", "path": "a.csv"}}, "series": series}, tmp_path, "")
