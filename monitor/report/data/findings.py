"""Findings as JSON and CSV. Keys may be added, but none is ever renamed or removed."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.findings.backlog import Backlog
from monitor.findings.waves import SeriesWave
from monitor.report.data.comparison import study_json
from monitor.report.data.encoding import plain, to_json
from monitor.report.words.models import models_note
from monitor.stats.forecast.backlog import Count
from monitor.wording import day, web_link

_ASSESSMENT_KEYS = {
    **dict.fromkeys(("period_starts", "counts", "adjusted_counts", "laplace", "local_laplace", "means"), ()),
    **dict.fromkeys(("inflexions", "stages", "models", "past_forecasts"), ()),
    **dict.fromkeys(("so_far", "exposure", "lengths", "intervals", "usual", "regression", "forecast")),
    **dict.fromkeys(("kind", "laplace_test", "models_note", "season", "target", "comparison")),
}


def findings_json(findings: Sequence[Finding]) -> str:
    return to_json(series=[_finding(finding) for finding in findings])


def periods_csv(assessment: Assessment) -> str:
    """Numbers and dates only, so nothing in it can run as a spreadsheet formula."""
    series, trend = assessment.series, assessment.trend
    periods = range(1, len(trend.laplace) + 1)
    columns: dict[str, Any] = {"failure": periods, "interval": series.intervals}
    if series.intervals is None:
        columns = {
            "period": periods,
            "start": series.period_starts if series.calendar else None,
            "length": series.lengths if series.covered is None else series.covered.round(4),
            "count": series.counts.astype(int),
            "adjusted_count": series.adjusted.round(3),
            "exposure": series.exposure,
        }
    columns |= {"laplace": trend.laplace.round(4), "local_laplace": trend.local_laplace.round(4)}
    columns = {name: plain(values) for name, values in columns.items() if values is not None}
    text = io.StringIO()
    csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def _finding(finding: Finding) -> dict[str, object]:
    explanation, backlog, split, mute = finding.explanation, finding.backlog, finding.split, finding.mute
    readiness = finding.readiness
    stopped = [f"The file's data end on {day(finding.stopped)}."] if finding.stopped else []
    return {
        "name": finding.name,
        "source": finding.source.name,
        "verdict": finding.verdict,
        "stale": finding.stale,
        "error": finding.failure or finding.source.problem,
        "warnings": (*finding.warnings, *stopped),
        "subset_rises": finding.subset_rises,
        "as_of": finding.end,
        **(_assessment(finding.assessment) if finding.assessment else _ASSESSMENT_KEYS),
        "pulled": finding.pulled,
        "filters": finding.steps,
        "explanation": explanation
        and {
            "shares": explanation.shares,
            "release": explanation.release,
            "topics": explanation.topics,
            "topic_share": explanation.topic_share if explanation.topics else None,
            "reporter_share": explanation.reporter_share,
            "bugs": [
                {
                    "key": bug.key,
                    "title": bug.title,
                    "severity": bug.severity,
                    "url": web_link(bug.url) or None,
                }
                for bug in explanation.worst_bugs
            ],
            "search_url": explanation.search_url,
        },
        "releases": [{"name": one.name, "date": one.date.isoformat()} for one in finding.releases],
        "waves": [wave_json(wave, finding) for wave in finding.waves],
        "muted": mute is not None,
        "mute": mute and {"until": mute.until and mute.until.isoformat(), "note": mute.note},
        "backlog": backlog and _backlog(backlog),
        "ready": readiness and readiness.is_ready,
        "due": finding.due and finding.due.isoformat(),
        "chance_by_due": readiness and readiness.chance,
        "split": split and {"field": split.field, "active": split.active, "folded": split.folded},
    }


def _backlog(backlog: Backlog) -> dict[str, object]:
    names: tuple[str, ...] = (
        "open",
        "open_by_severity",
        "opened",
        "resolved",
        "open_by_period",
        "change",
        "ages",
    )
    names += ("median_days_to_resolve", "serious_median_days_to_resolve")
    forecast = backlog.forecast
    return {name: getattr(backlog, name) for name in names} | {
        "serious": [vars(bug) | {"url": web_link(bug.url) or None} for bug in backlog.serious],
        "forecast": forecast and {"open": _range(forecast.open), "left": _range(forecast.left)},
    }


def _range(count: Count) -> dict[str, float]:
    return {"lower": count.quantile(0.05), "median": count.quantile(0.5), "upper": count.quantile(0.95)}


def wave_json(wave: SeriesWave, finding: Finding) -> dict[str, object]:
    release = finding.release_before(wave.began)
    return {
        "found": wave.found,
        "words": wave.words,
        "title": wave.title,
        "one_problem": wave.is_one_problem,
        "keys": [report.key for report in wave.reports],
        "people": wave.people,
        "current": wave.is_current,
        "release": release and release.name,
        "reports": [
            {"key": one.key, "created": one.created, "title": one.title, "url": web_link(one.url) or None}
            for one in wave.reports
        ],
    }


def _assessment(assessment: Assessment) -> dict[str, object]:
    series, trend, forecast = assessment.series, assessment.trend, assessment.forecast
    return {
        "kind": assessment.estimate.kind,
        "period_starts": series.period_starts,
        "counts": series.counts.astype(int),
        "adjusted_counts": series.adjusted,
        "so_far": series.so_far,
        "exposure": series.exposure,
        "lengths": series.lengths if series.covered is None else series.covered,
        "intervals": series.intervals,
        "usual": assessment.usual,
        "laplace": trend.laplace,
        "local_laplace": trend.local_laplace,
        "laplace_test": None
        if trend.direction == "unknown"
        else {"global": trend.global_factor, "local": trend.local.factor, "local_from": trend.local.first},
        "means": trend.means,
        "inflexions": trend.inflexions,
        "stages": trend.stages,
        "regression": assessment.status.rise,
        "forecast": forecast
        and {
            "horizon": forecast.horizon,
            "lower": forecast.lower,
            "median": forecast.median,
            "upper": forecast.upper,
            "by_period": dict(zip(("lower", "median", "upper"), forecast.by_period, strict=True)),
        },
        "models": [
            {
                "name": model.name,
                "chosen": model.chosen,
                "first": model.first,
                "params": dict(model.fit.params),
                "loglik": model.fit.loglik,
                "qaic": model.qaic,
                "expected": model.expected,
                "intensity": model.intensity,
                "mttf": model.mttf,
                "residual_rate": model.residual_rate,
                "residual_range": model.residual_range,
                "note": model.fit.note or None,
            }
            for model in assessment.prediction.models
        ],
        "models_note": models_note(assessment),
        "season": assessment.season,
        "past_forecasts": assessment.past_forecasts,
        "target": assessment.target,
        "comparison": assessment.study and study_json(assessment.study),
    }
