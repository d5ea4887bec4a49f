"""What a release offered is still offered, and what it stored still opens. See tests/released."""

import inspect
import json
import shutil
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

import monitor
from connectors.exports import FileSettings
from connectors.registry import TRACKERS
from monitor import tropico
from monitor.cli import main
from monitor.config.load import load_config
from monitor.config.sections import Config
from monitor.delivery.outbox import deliver
from monitor.findings import SourceView
from monitor.report.rendering import Templates
from monitor.stats.models import MODEL_NAMES
from monitor.store.alerts import load_alerts
from monitor.store.bugs import find_bugs
from monitor.store.database import open_store
from monitor.store.runs import last_verdicts, reported_slots
from monitor.store.sources import load_state
from tests.connectors.support import FakeClock
from tests.support import closed, week, weekly, with_regression, write_config, write_csv

RELEASES = sorted((Path(__file__).parent / "released").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def missing(release, file, today):
    return sorted(set((release / file).read_text().splitlines()) - set(today))


def signatures():
    for name in monitor.__all__:
        for place, parameter in enumerate(inspect.signature(getattr(monitor, name)).parameters.values()):
            where = "by name" if parameter.kind == parameter.KEYWORD_ONLY else f"at {place}"
            yield f"{name}({parameter.name}) {where}"
            if parameter.default is not parameter.empty:
                yield f"{name}({parameter.name}) is optional"


def required_arguments():
    return {line.split(" ")[0] for line in signatures()} - {
        s.split(" ")[0] for s in signatures() if "optional" in s
    }


def attributes():
    counts = tropico.COUNTS
    trend, fit = monitor.analyze_trend(counts[:26]), monitor.fit_model("delayed-s", counts[:14])
    study = monitor.compare_models(counts[:14], options=monitor.StudyOptions(models=("delayed-s",)))
    results = [
        trend,
        trend.inflexions[0],
        trend.stages[0],
        trend.regression,
        fit,
        monitor.forecast_failures(counts),
    ]
    results += [study, study.results[0], study.results[0].outlook, monitor.demonstrate(4, intervals=[1, 2])]
    results += [monitor.zero_failure_test(15, 500, 50, 1), monitor.steady_state(30, 1000)]
    results += [monitor.optimal_release(fit, fix_cost=1, field_cost=9, time_cost=1)]
    return [f"{type(result).__name__}.{name}" for result in results for name in dir(result) if name[0] != "_"]


def parameters():
    for name in MODEL_NAMES:
        data = (
            {"counts": tropico.COUNTS[:14]}
            if name == "generalized-poisson"
            else {"intervals": tropico.INTERVALS}
        )
        yield from (f"model {name} {parameter}" for parameter in monitor.fit_model(name, **data).params)


def flags(command=main, path="relmon"):
    yield path
    yield from (f"{path} {flag}" for option in command.params for flag in option.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def config_keys(kind=Config, path="config"):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield f"{path}.{field.alias or name}"
            if name != "sources":
                yield from config_keys(field.annotation, f"{path}.{field.alias or name}")
    for inner in get_args(kind):
        yield from config_keys(inner, path)


def interface():
    sources = [
        key
        for name, kind in (TRACKERS | {"file": FileSettings}).items()
        for key in config_keys(kind, f"source {name}")
    ]
    templates = [
        f"template {name}" for name in Templates().environment.list_templates(("html", "txt", "css"))
    ]
    return [*signatures(), *attributes(), *parameters(), *flags(), *config_keys(), *sources, *templates]


def key_paths(value, path):
    if isinstance(value, dict) and not path.endswith(
        ("params", "confidence_intervals", "folded", "by_severity")
    ):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from key_paths(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from key_paths(inner, path)


def json_keys(relmon, folder, mailbox):
    write_csv(
        folder / "bad.csv", [closed(one) if one.created < week(44) else one for one in with_regression()]
    )
    write_csv(folder / "good.csv", weekly([round(60 * 0.9**n) for n in range(30)]), week(30))
    mailbox.outage = "451 Try later"
    series = {
        "bad": {"source": "bad", "split_by": "version", "target": "5"},
        "good": {"source": "good", "compare": {"models": ["goel-okumoto", "geometric"]}},
    }
    sources = {name: {"type": "file", "path": f"{name}.csv"} for name in series}
    write_config(folder, sources=sources, series=series, email=mailbox.config)
    for command in (
        *("refresh --send", "status", "backtest", "certify system 1", "certify chart --target 4 --at 1,2"),
        "certify zero-failure --failures 15 --time 500 --failure-free 50 --target 1",
        "certify target good.csv --model goel-okumoto --intensity 1",
        "certify cost good.csv --model goel-okumoto --fix-cost 1 --field-cost 9 --time-cost 1",
        "certify availability good.csv",
    ):
        name = " ".join(command.split()[: 1 + command.startswith("certify")])
        yield from key_paths(json.loads(relmon(*command.split(), "--json").stdout), name)


@each_release
def test_names_signatures_flags_and_config_keys_are_kept(release):
    assert missing(release, "interface.txt", interface()) == []


@each_release
def test_no_released_function_has_gained_a_required_argument(release):
    released = (release / "interface.txt").read_text()
    assert [
        name for name in required_arguments() if name.split("(")[0] + "(" in released and name not in released
    ] == []


@each_release
def test_json_keys_are_kept(release, relmon, tmp_path, mailbox):
    assert missing(release, "json-keys.txt", json_keys(relmon, tmp_path, mailbox)) == []


@each_release
def test_a_released_config_and_database_open_whole(release, tmp_path, mailbox, monkeypatch):
    for name in ("relmon.yaml", "relmon.db"):
        shutil.copy(release / name, tmp_path)
    monkeypatch.setenv("SMTP_PORT", mailbox.config["port"])
    monkeypatch.setenv("TRACKER_TOKEN", "unused")
    config, expected = (
        load_config(tmp_path / "relmon.yaml"),
        json.loads((release / "contents.json").read_text()),
    )
    with open_store(config.database) as store:
        with store.transaction() as connection:
            state = load_state(connection, "web")
            (found,) = find_bugs(connection, "web", [expected["bug"]["id"]])
            assert [
                [alert.series, alert.onset] for alert in load_alerts(connection, config.series)
            ] == expected["alerts"]
            assert list(map(str, reported_slots(connection))) == expected["slots"]
            assert last_verdicts(connection)["serious"][0] == "regression"
            assert load_state(connection, "test").failure_data["counts"] == expected["failure_counts"]
        fields = json.loads(json.dumps({name: getattr(found, name) for name in expected["bug"]}, default=str))
        assert fields == expected["bug"]
        assert str(state.watermark) == expected["watermark"]
        assert (state.due_dates or None) == expected.get("due_dates")
        clock = FakeClock(week(30))
        view = SourceView(store, config, state)
        assert view.findings("serious")[0].assessment.series.counts.tolist() == expected["counts"]
        deliver(store, config, clock)
    assert [mail["Message-ID"] for mail in mailbox.accepted] == expected["waiting"]
