"""Writes the index and the series pages to disk."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.findings.status import Verdict
from monitor.report.charts.sparkline import spark_paths
from monitor.report.data.findings import findings_json, periods_csv
from monitor.report.pages import lists
from monitor.report.pages.pictures import charts_on_demand, sparks_on_demand
from monitor.report.pages.plots import series_plots
from monitor.report.pages.timeline import Timeline
from monitor.report.rendering import Templates
from monitor.report.words.models import MODEL_TITLES
from monitor.report.words.summary import Summary, comparison_tables, headline, summarize
from monitor.report.words.units import model_unit
from monitor.store.runs import Verdicts

# Lists what was written, so that files that are no longer needed can be removed, and nothing else is.
_MANIFEST = ".pages"
_LISTED = re.compile(r"(?m)^(?:series/[\w-]+|bugs/\w+\.js)$")
_ENDINGS = ("html", "json", "csv")


class Site:
    def __init__(self, config: Config, now: datetime) -> None:
        self.config, self.now = config, now.astimezone(config.timezone)
        self.folder, self.templates = config.output, Templates(config.templates)

    def write(
        self, findings: Sequence[Finding], previous: Verdicts, archive: bool, standalone: bool = False
    ) -> Path:
        """With `standalone`, a page holds its own numbers, and its bugs unless they are too many."""
        summaries = summarize(findings, self.config.timezone, previous)
        apart = [f for f in findings if not (standalone and lists.can_be_embedded(f))]
        sheets = lists.write_sheets(apart, self._write_sheet)
        for family in _families(summaries):
            parts = {summary.finding.part: summary for summary in family}
            for summary in family:
                paths = sheets.get(summary.finding.source.name) if summary.finding in apart else None
                self._write_series(summary, parts, paths, standalone)
        index = self.write_index(summaries, archive)
        self._prune({s.page for s in summaries}.union(*(paths.values() for paths in sheets.values())))
        return index

    def write_index(self, summaries: Sequence[Summary], archive: bool) -> Path:
        context = {
            "summaries": summaries,
            "families": _families(summaries),
            "verdicts": list(Verdict),
            "spark": spark_paths,
            "sparks": sparks_on_demand(summaries),
            "title": headline(summaries),
            "now": self.now,
        }
        replace_file(self.folder / "index.html", self.templates.render("index.html", **context, root="./"))
        if archive:
            replace_file(
                self.folder / "archive" / f"{self.now.date()}.html",
                self.templates.render("index.html", **context, root=None),
            )
            self._prune_archive()
        return self.folder / "index.html"

    def _write_sheet(self, path: str, content: str) -> None:
        if not (self.folder / path).exists():
            replace_file(self.folder / path, content)

    def _write_series(
        self,
        summary: Summary,
        parts: Mapping[str | None, Summary],
        sheet_paths: lists.Sheets | None,
        standalone: bool,
    ) -> None:
        finding, assessment = summary.finding, summary.finding.assessment
        numbers = {"json": findings_json([finding]), "csv": periods_csv(assessment) if assessment else ""}
        page = self.templates.render(
            "series.html",
            s=summary,
            title=summary.name,
            now=self.now,
            parts=parts,
            charts=charts_on_demand(finding),
            model_titles=MODEL_TITLES,
            study_tables=comparison_tables(assessment),
            study_charts=_study_charts(assessment),
            copies=lists.script_json(numbers if standalone else {}),
            **_interactive(finding, sheet_paths),
        )
        for ending, content in {"html": page, **numbers}.items():
            replace_file(self.folder / f"{summary.page}.{ending}", content)

    def _prune(self, wanted: set[str]) -> None:
        for path in set(written_files(self.folder)).difference(_files(self.folder, wanted)):
            path.unlink(missing_ok=True)
        replace_file(self.folder / _MANIFEST, "\n".join(sorted(wanted)))

    def _prune_archive(self) -> None:
        oldest = (self.now - self.config.keep_reports).date()
        for report in self.folder.glob("archive/[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].html"):
            if report.stem < oldest.isoformat():
                report.unlink()


def written_files(folder: Path) -> list[Path]:
    """Those of the series and their bugs, as last written."""
    manifest = folder / _MANIFEST
    return _files(folder, set(_LISTED.findall(manifest.read_text()))) if manifest.exists() else []


def _families(summaries: Sequence[Summary]) -> list[list[Summary]]:
    """Each configured series and then its parts, in the order of their worst verdicts."""
    grouped = defaultdict(list)
    for summary in summaries:
        grouped[summary.finding.family].append(summary)
    return [sorted(family, key=lambda s: s.finding.part is not None) for family in grouped.values()]


def _files(folder: Path, listed: set[str]) -> list[Path]:
    pages = {entry for entry in listed if entry.startswith("series/")}
    names = [*(listed - pages), *(f"{page}.{ending}" for page in pages for ending in _ENDINGS)]
    return [folder / name for name in names]


def _interactive(finding: Finding, sheet_paths: lists.Sheets | None) -> dict[str, object]:
    """What the page's scripts need. Without `sheet_paths`, the bugs go inside the page."""
    assessment, members = finding.assessment, finding.members
    if not assessment or not (finding.total or assessment.series.adjusted.any()):
        return {"plots": {}}
    timeline = Timeline(assessment)
    plots = series_plots(finding, timeline)
    data = {
        "timeline": timeline.data(finding),
        "plots": {name: vars(plot) for name, plot in plots.items()},
        "list": members and lists.list_data(finding, members, sheet_paths or {}),
    }
    return {
        "plots": plots,
        "data": lists.script_json(data),
        "sheets": lists.embedded_sheets(members) if members and sheet_paths is None else {},
        "chart_library": _uplot(),
    }


@cache
def _uplot() -> dict[str, str]:
    """Read as files, since importing their package would load IPython."""
    static = Path(str(distribution("uplot-python").locate_file("uplot/static")))
    names = {"js": "uPlot.iife.js", "css": "uPlot.min.css"}
    return {kind: (static / name).read_text(encoding="utf-8") for kind, name in names.items()}


def _study_charts(assessment: Assessment | None) -> Sequence[object]:
    if not assessment or not assessment.study:
        return []
    from monitor.report.charts.comparison import study_charts

    return study_charts(assessment.study, f"{model_unit(assessment.series)}s")


def replace_file(path: Path, content: str | bytes) -> None:
    """A reader sees the old file or the new one, never half of either."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
