"""Writes the index and the series pages to disk."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.findings.status import Verdict
from monitor.report.charts.sparkline import spark_paths
from monitor.report.data.findings import findings_json, periods_csv
from monitor.report.pages import lists, released
from monitor.report.pages.index_page import IndexPage, families
from monitor.report.pages.plots import Plot, plots_csv, series_plots
from monitor.report.pages.quarters import quarter_rows, quarters_csv
from monitor.report.pages.series_page import SeriesPage, bug_facts
from monitor.report.pages.study_plots import study_plots
from monitor.report.pages.timeline import Timeline
from monitor.report.rendering import Templates
from monitor.report.words.models import MODEL_TITLES
from monitor.report.words.summary import Summary, comparison_tables, headline, summarize
from monitor.report.words.units import model_unit
from monitor.store.runs import Verdicts
from monitor.wording import day

# Lists what was written, so that files that are no longer needed can be removed, and nothing else is.
# A line holds a series' page or a chunk of bugs, and then a digest of its source's name.
_MANIFEST = ".pages"
_LISTED = re.compile(r"(?m)^(series/[\w-]+|bugs/\w+\.js)(?: (\w+))?$")
_ENDINGS = ("html", "json", "csv", "charts.csv", "quarters.csv")
_DRAFT = re.compile(r"\..+\.\d+\.tmp")
_SHARED_SCRIPT = "series/charts.all.js"  # no series' name has a dot


class Site:
    def __init__(self, config: Config, now: datetime) -> None:
        self.config, self.now = config, now.astimezone(config.timezone)
        self.folder, self.templates = config.output, Templates(config.templates)
        self._is_served = bool(config.web.listen or config.base_url)
        self.templates.environment.globals["bug_facts"] = bug_facts
        released.retire_scripts(self.templates.environment)

    def write(
        self,
        findings: Sequence[Finding],
        previous: Verdicts,
        archive: bool,
        standalone: bool = False,
        unchanged: Collection[str] = (),
    ) -> Path:
        """With `standalone`, a page holds its own numbers and script, and its bugs unless they are too many.

        The pages of the sources named in `unchanged` are left as they are, if all their files are there.
        """
        summaries, manifest = summarize(findings, self.config.timezone, previous), self.folder / _MANIFEST
        listed = set(_LISTED.findall(manifest.read_text())) if manifest.exists() else set()
        entries = {(s.page, lists.digest(s.finding.source.name)) for s in summaries}
        if self._is_served and not standalone:
            replace_file(self.folder / _SHARED_SCRIPT, self._chart_library["js"])
        for source in dict.fromkeys(finding.source.name for finding in findings):
            digest = lists.digest(source)
            own = {entry for entry in listed | entries if entry[1] == digest}
            is_whole = own <= listed and all(path.exists() for path in self._files(own))
            if source in unchanged and is_whole:
                entries |= {entry for entry in own if entry[0].startswith("bugs/")}
            else:
                chunks = self._write_source(
                    [s for s in summaries if s.finding.source.name == source], standalone
                )
                entries |= {(path, digest) for path in chunks}
        self._write_index(summaries, archive)
        for path in self._files(listed) - self._files(entries):
            path.unlink(missing_ok=True)
        replace_file(manifest, "\n".join(sorted(map(" ".join, entries))))
        self._remove_drafts()
        return self.folder / "index.html"

    def _write_index(self, summaries: Sequence[Summary], archive: bool) -> None:
        rows = quarter_rows([summary for family in families(summaries) for summary in family])
        replace_file(self.folder / "series/quarters.all.csv", quarters_csv(rows))
        context = self._context(summaries) | {"page": IndexPage(summaries), "title": headline(summaries)}
        # For copies of earlier releases' templates.
        context |= {"summaries": summaries, "families": families(summaries), "verdicts": list(Verdict)}
        context["sparks"] = released.sparks_of(summaries)
        replace_file(self.folder / "index.html", self.templates.render("index.html", **context, root="./"))
        if archive:
            page = self.templates.render("index.html", **context, root=None)
            replace_file(self.folder / "archive" / f"{self.now.date()}.html", page)
            oldest = (self.now - self.config.keep_reports).date()
            for report in self.folder.glob("archive/[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].html"):
                if report.stem < oldest.isoformat():
                    report.unlink()

    def _write_source(self, summaries: Sequence[Summary], standalone: bool) -> Collection[str]:
        """Write the pages of one source's series, and give the paths of the bugs that they share."""
        apart = [s.finding for s in summaries if not (standalone and lists.can_be_embedded(s.finding))]
        paths = lists.write_chunks(apart, lambda path, content: replace_file(self.folder / path, content))
        for family in families(summaries):
            parts = {summary.finding.part: summary for summary in family}
            for summary in family:
                self._write_series(
                    SeriesPage(summary, parts), paths if summary.finding in apart else None, standalone
                )
        return paths.values()

    def _write_series(self, page: SeriesPage, paths: lists.Chunks | None, standalone: bool) -> None:
        summary, finding, assessment = page.summary, page.summary.finding, page.summary.finding.assessment
        charts, plots = _charts(finding, paths)
        numbers = {
            "json": findings_json([finding]),
            "csv": periods_csv(assessment) if assessment else "",
            "charts.csv": plots_csv(assessment.series, plots) if assessment else "",
            "quarters.csv": quarters_csv(page.quarters),
        }
        html = self.templates.render(
            "series.html",
            **self._context([summary]),
            **charts,
            page=page,
            s=summary,
            title=summary.name,
            parts=page.family,
            model_titles=MODEL_TITLES,
            study_tables=comparison_tables(assessment),
            copies=lists.script_json(numbers if standalone else {}),
            chart_library=self._chart_library,
            shared_script=_SHARED_SCRIPT if self._is_served and not standalone else None,
        )
        for ending, content in {"html": html, **numbers}.items():
            replace_file(self.folder / f"{summary.page}.{ending}", content)

    def _context(self, summaries: Sequence[Summary]) -> dict[str, object]:
        """Only the index shows `now`, so a series' page changes only when its findings do."""
        end = max((s.finding.end for s in summaries if s.finding.end), default=None)
        up_to = f"Data up to {day(end.astimezone(self.config.timezone))}" if end else ""
        return {"now": self.now, "data_up_to": up_to, "spark": spark_paths}

    @cached_property
    def _chart_library(self) -> Mapping[str, str]:
        return {
            "js": self.templates.render("charts/all.txt"),
            "css": self.templates.render("charts/chart.css"),
        }

    def _files(self, entries: set[tuple[str, str]]) -> set[Path]:
        return {
            self.folder / name
            for path, _ in entries
            for name in (
                [f"{path}.{ending}" for ending in _ENDINGS] if path.startswith("series/") else [path]
            )
        }

    def _remove_drafts(self) -> None:
        """Remove what `replace_file` left when its process was killed."""
        for folder in ("", "series", "bugs", "archive"):
            for path in (self.folder / folder).glob(".*.tmp"):
                if _DRAFT.fullmatch(path.name):
                    path.unlink(missing_ok=True)


def _charts(finding: Finding, paths: lists.Chunks | None) -> tuple[dict[str, object], dict[str, Plot]]:
    """Give what a template needs for its charts, and the plots. Without `paths`, the bugs go in the page."""
    assessment, members = finding.assessment, finding.members
    if not assessment or not (finding.total or assessment.series.adjusted.any()):
        return {"plots": {}, "study_plots": {}, "charts": {}, "study_charts": []}, {}
    timeline, unit = Timeline(assessment), f"{model_unit(assessment.series)}s"
    compared = study_plots(assessment.study, unit) if assessment.study else {}
    plots = series_plots(finding, timeline) | compared
    data = {
        "timeline": timeline.data(finding),
        "plots": {name: vars(plot) for name, plot in plots.items()},
        "list": members and lists.list_data(finding, members, paths or {}),
    }
    return {
        "plots": plots,
        "study_plots": compared,
        "data": lists.script_json(data),
        "sheets": lists.embedded_chunks(members) if members and paths is None else {},
        "charts": released.pictures_of(timeline, plots) if assessment.series.adjusted.any() else {},
        "study_charts": [released.Picture(timeline, plot) for plot in compared.values()],
    }, plots


def replace_file(path: Path, content: str | bytes) -> None:
    """Write the file if it differs. A reader sees the old file or the new one, never half of either."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    with suppress(OSError):
        if path.stat().st_size == len(data) and path.read_bytes() == data:
            return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
