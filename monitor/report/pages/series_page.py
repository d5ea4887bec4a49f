"""What a series' page shows, in words and tables, so that its template has only to lay them out."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC
from functools import cached_property

from connectors.bug import Bug
from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.report.pages.answers import Answer, answers_of, live_waves, release_table
from monitor.report.pages.quarters import QuarterRow, quarter_rows
from monitor.report.rendering import factor
from monitor.report.words.backlog import time_to_resolve_words
from monitor.report.words.comparison import TextTable
from monitor.report.words.models import MODEL_TITLES, models_note
from monitor.report.words.outlook import forecast_span
from monitor.report.words.summary import Summary
from monitor.report.words.units import last_period, model_unit, span, usual_basis, usual_number, when
from monitor.report.words.waves import WaveSummary
from monitor.series.filters import NONE, FilterStep
from monitor.series.table import SERIOUS
from monitor.wording import day, number, one_line, plural

_LATEST_ROWS = 8


@dataclass(frozen=True)
class Figure:
    """A number that stands out, in a tile or in a cell of the index."""

    label: str
    value: float
    note: str = ""


@dataclass(frozen=True)
class SeriesPage:
    summary: Summary
    family: Mapping[str | None, Summary]  # the whole under None, and each part under its value

    @property
    def answers(self) -> list[Answer]:
        return answers_of(self.summary)

    @cached_property
    def scope(self) -> str:
        """The user's own filters, in words."""
        filters = self.summary.finding.settings.filter
        return one_line("; ".join(_condition(FilterStep(f, tuple(p), 0)) for f, p in filters.items()), 200)

    @property
    def figures(self) -> list[Figure]:
        return list(figures_of(self.summary).values())

    @property
    def waves(self) -> list[WaveSummary]:
        return live_waves([self.summary])

    @property
    def other_waves(self) -> list[WaveSummary]:
        """Those that are over, and the reports that are only related, newest first."""
        live = [one.wave for one in self.waves]
        return [one for one in self.summary.waves[::-1] if one.wave not in live]

    @property
    def time_to_resolve(self) -> str:
        backlog = self.summary.finding.backlog
        return time_to_resolve_words(backlog) if backlog else ""

    @property
    def releases(self) -> TextTable | None:
        return release_table(self.summary.finding)

    @cached_property
    def quarters(self) -> list[QuarterRow]:
        """The series, and then the parts of its split, the busiest first."""
        rows = quarter_rows(list(self.family.values()) if self.summary.finding.split else [self.summary])
        return rows[:1] + sorted(rows[1:], key=lambda row: (bool(row.summary), -row.quarters.bugs.now))

    @property
    def unparted(self) -> str:
        """How many bugs belong to no part of the split, and how to select them."""
        split, total = self.summary.finding.split, self.summary.finding.total
        if not split or not split.outside:
            return ""
        if not split.active:
            return f"No {split.field} has enough recent bugs for a series of its own."
        text = f"{split.outside:,} of {plural(total or 0, 'bug')} belong to no part"
        if not split.blank:
            return f"{text}, since each one's {split.field} is dormant or tiny."
        text += f", and {split.blank:,} of those have no {split.field}."
        return f"{text} The filter {split.field}={NONE} selects those without one."

    @property
    def workbench(self) -> list[TextTable]:
        """The tables for those who check the work."""
        if not (assessment := self.summary.finding.assessment):
            return []
        tables = [_models(assessment), _past_forecasts(assessment), _latest(assessment)]
        return [*(tables if assessment.forecast else ()), self._count(assessment)]

    def _count(self, assessment: Assessment) -> TextTable:
        finding, series = self.summary.finding, assessment.series
        caption = one_line(finding.source.description)
        if round(expected := series.once_resolved.sum()) != series.counts.sum():
            caption += (
                " Some reports are still open, so it is not yet known whether they will count. The trend and "
                f"the forecast weigh each by its chance: {expected:,.0f} are expected to count in the end, "
                f"against {series.counts.sum():,.0f} today, in the complete {series.noun}s."
            )
        rows = (
            (f"Pulled from {one_line(finding.source.name)}", number(finding.pulled or 0)),
            *(
                (f"Left out, to keep only those whose {_condition(step)}", factor(-step.removed, 0))
                for step in finding.steps
            ),
            ("Counted", number(finding.total or 0)),
        )
        return TextTable(
            "How the count was made", caption, ("Step", "Issues"), rows if finding.pulled else ()
        )


def figures_of(summary: Summary) -> dict[str, Figure]:
    """Give the key numbers, under their headings in the index."""
    assessment, backlog = summary.finding.assessment, summary.finding.backlog
    figures = dict(_rates(summary.finding, assessment)) if assessment else {}
    if backlog:
        serious = sum(backlog.open_by_severity.get(level, 0) for level in SERIOUS)
        note = f"{serious:,} serious" if serious else ""
        figures["Open"] = Figure("Open", backlog.open, note)
    return figures


def bug_facts(bug: Bug, finding: Finding) -> str:
    """Give a listed bug's date, component, version, severity and state, as it stood at the series' end."""
    calendar = finding.assessment and finding.assessment.series.calendar
    filed = day(bug.created.astimezone(calendar.origin.tzinfo if calendar else UTC))
    is_open = bug.is_open or (bug.resolved and finding.end and bug.resolved > finding.end)
    state = "" if not finding.backlog else "open" if is_open else "closed"
    facts = (filed, ", ".join(bug.components), ", ".join(bug.found_in or bug.versions), bug.severity, state)
    return " · ".join(one_line(fact, 60) for fact in facts if fact)


def _rates(finding: Finding, assessment: Assessment) -> Iterator[tuple[str, Figure]]:
    series, forecast = assessment.series, assessment.forecast
    if not forecast:
        return
    is_adjusted = series.visibly_adjusted[-1]
    note = f"{series.once_resolved[-1]:,.0f} expected after triage" if is_adjusted else ""
    yield "Latest", Figure(last_period(series, finding.is_behind), series.counts[-1], note)
    if assessment.usual is not None:
        usual, period = float(usual_number(assessment.usual).replace(",", "")), span(series, 1)
        yield "Rate now", Figure("Rate now", usual, f"per {period.removeprefix('1 ')}{usual_basis(series)}")
    note = f"range {number(forecast.lower)}–{number(forecast.upper)}"
    note += ", a rough guess" if assessment.verdict == "too-few" else ""
    yield "Forecast", Figure(forecast_span(finding), forecast.median, note)


def _condition(step: FilterStep) -> str:
    """Word a filter: "component is Forms", "resolution is not duplicate or invalid"."""
    patterns = [re.sub(r">=\s*(.*)", r"\1 or worse", pattern) for pattern in step.patterns]
    wanted = [pattern for pattern in patterns if not pattern.startswith("!")]
    unwanted = [pattern[1:] for pattern in patterns if pattern.startswith("!")]
    sides = [no + " or ".join(values) for no, values in (("", wanted), ("not ", unwanted)) if values]
    return one_line(f"{step.field.replace('_', ' ')} is {', but '.join(sides)}", 200)


def _models(assessment: Assessment) -> TextTable:
    series, models, unit = assessment.series, assessment.prediction.models, model_unit(assessment.series)
    caption = (
        " “Behind the best” is in quasi-AIC, which allows for noise and for each model's parameters; a lead "
        "of 10 is decisive. MTTF is the mean time to the next failure. The residual rate is the one that a "
        "model expects to remain for good. To rank every model, use relmon analyze --models all."
    )
    caption += "".join(f" {MODEL_TITLES[one.name]}: {one.fit.note}" for one in models if one.fit.note)
    ahead = f"Next {span(series, assessment.horizon)}"
    return TextTable(
        f"Growth models of the current stage, from {when(series, assessment.estimate.models.first)}",
        models_note(assessment) + (caption if models else ""),
        ("Model", "Behind the best", ahead, f"Rate now, per {unit}", f"MTTF, {unit}s", "Residual rate"),
        tuple(
            (
                MODEL_TITLES[model.name] + (" (best for this stage)" if model.chosen else ""),
                factor(model.qaic - models[0].qaic),
                *map(number, (round(model.expected, 1), model.intensity)),
                number(model.mttf) if model.mttf else "none due",
                "" if model.residual_rate is None else number(model.residual_rate),
            )
            for model in models
        ),
    )


def _past_forecasts(assessment: Assessment) -> TextTable:
    series, horizon, rows = assessment.series, assessment.horizon, []
    for past in assessment.past_forecasts:
        lower, median, upper, actual = (round(n) for n in (past.lower, past.median, past.upper, past.actual))
        start, counted = f"time {number(past.origin * series.period_length)}", actual
        if series.intervals is None:
            start, counted = when(series, past.origin + 1), series.counts[past.origin :][:horizon].sum()
        came = number(counted) + ("" if counted == actual else f" (adjusted: {actual:,})")
        held = "yes" if lower <= actual <= upper else "no"
        rows.append((start, f"{median:,}", f"{lower:,} to {upper:,}", came, held))
    caption = (
        "Each was made from only the counts before its date. A forecast is held against the adjusted count, "
        "which allows for exposure, imports, outages and open reports that may yet be dismissed."
    )
    headers = (f"{span(series, horizon)} from", "Forecast", "Range", "Actual", "Held")
    caption = caption if rows else "The history is too short for any."
    return TextTable("How earlier forecasts turned out", caption, headers, tuple(rows))


def _latest(assessment: Assessment) -> TextTable:
    series, trend, has_counts = assessment.series, assessment.trend, assessment.series.intervals is None
    values = series.counts if series.intervals is None else series.intervals
    headers = ("From", "Count") if has_counts else ("Failure", "Interval")
    return TextTable(
        "The latest numbers",
        "The Laplace factors here are the textbook's, with no correction for noise.",
        (*headers, "Laplace factor", "Within its stage", "Mean so far"),
        tuple(
            (
                when(series, n + 1),
                number(values[n]),
                *map(factor, (trend.laplace[n], trend.local_laplace[n])),
                (number if trend.means[n] < 0.1 else factor)(trend.means[n]),
            )
            for n in range(len(values))[: -_LATEST_ROWS - 1 : -1]
        ),
    )
