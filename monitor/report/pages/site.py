"""Writes the index and the series pages to disk."""

import os
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.report.charts.comparison import study_charts
from monitor.report.charts.series import MODEL_TITLES, series_charts
from monitor.report.charts.sparkline import sparkline
from monitor.report.data.findings import findings_json, periods_csv
from monitor.report.rendering import Templates, embedded
from monitor.report.words.summary import Summary, comparison_tables, headline, model_unit, summarize
from monitor.store.runs import Verdicts

# Lists what was written, so that pages of series that have gone can be removed, and nothing else is.
_MANIFEST = ".pages"
_ENDINGS = ("html", "json", "csv")


class Site:
    def __init__(self, config: Config, now: datetime) -> None:
        self.config, self.now = config, now.astimezone(config.timezone)
        self.folder, self.templates = config.output, Templates(config.templates)

    def write(self, findings: Sequence[Finding], previous: Verdicts, archive: bool) -> Path:
        summaries = summarize(findings, self.config.timezone, previous)
        for summary in summaries:
            self._write_series(summary, summaries)
        sparks = {
            s.page: {"src": embedded(spark.png), "alt": spark.alt}
            for s in summaries
            if (spark := sparkline(s.finding))
        }
        context = {"summaries": summaries, "sparks": sparks, "title": headline(summaries), "now": self.now}
        replace_file(self.folder / "index.html", self.templates.render("index.html", **context, root="./"))
        if archive:
            replace_file(
                self.folder / "archive" / f"{self.now.date()}.html",
                self.templates.render("index.html", **context, root=None),
            )
            self._prune_archive()
        self._prune_pages({summary.page for summary in summaries})
        return self.folder / "index.html"

    def _write_series(self, summary: Summary, everything: Sequence[Summary]) -> None:
        finding, assessment = summary.finding, summary.finding.assessment
        study = assessment and assessment.study
        page = self.templates.render(
            "series.html",
            s=summary,
            title=summary.name,
            now=self.now,
            parts={
                other.finding.part: other for other in everything if other.finding.family == finding.family
            },
            charts=series_charts(finding),
            model_titles=MODEL_TITLES,
            study_tables=comparison_tables(assessment),
            study_charts=study_charts(study, f"{model_unit(assessment.series)}s")
            if assessment and study
            else [],
        )
        contents = (page, findings_json([finding]), periods_csv(assessment) if assessment else "")
        for ending, content in zip(_ENDINGS, contents, strict=True):
            replace_file(self.folder / f"{summary.page}.{ending}", content)

    def _prune_pages(self, pages: set[str]) -> None:
        manifest = self.folder / _MANIFEST
        written = re.findall(r"(?m)^series/[\w-]+$", manifest.read_text()) if manifest.exists() else []
        for page in set(written) - pages:
            for ending in _ENDINGS:
                (self.folder / f"{page}.{ending}").unlink(missing_ok=True)
        replace_file(manifest, "\n".join(sorted(pages)))

    def _prune_archive(self) -> None:
        oldest = (self.now - self.config.keep_reports).date()
        for report in self.folder.glob("archive/[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].html"):
            if report.stem < oldest.isoformat():
                report.unlink()


def replace_file(path: Path, content: str | bytes) -> None:
    """A reader sees the old file or the new one, never half of either."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
