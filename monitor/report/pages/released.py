"""What users' copies of earlier releases' templates ask for. A picture is drawn only if one of them does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from jinja2 import ChoiceLoader, DictLoader, Environment

from monitor.report.charts.sparkline import sparkline
from monitor.report.pages.plots import Plot, cumulative_plot
from monitor.report.pages.timeline import Timeline
from monitor.report.rendering import embedded
from monitor.report.words.summary import Summary


@dataclass(frozen=True)
class Picture:
    timeline: Timeline
    plot: Plot
    first: int = 0  # the first cell that it shows

    @property
    def alt(self) -> str:
        return self.plot.title

    @cached_property
    def png(self) -> bytes:
        from monitor.report.pages.stills import draw

        return draw(self.timeline, self.plot, self.first).png


@dataclass(frozen=True)
class SparkPicture:
    summary: Summary

    def __getitem__(self, key: str) -> str:
        chart = sparkline(self.summary.finding)
        assert chart
        return {"src": embedded(chart.png), "alt": chart.alt}[key]


def retire_scripts(environment: Environment) -> None:
    """Blank release 1.1.0's chart scripts, which need uPlot. Its series.html runs ours as `chart_library`."""
    assert environment.loader
    blanks = {f"pages/{name}.js": "" for name in ("axis", "paint", "chart", "bugs", "series")}
    environment.loader = ChoiceLoader([DictLoader(blanks), environment.loader])


def pictures_of(timeline: Timeline, plots: Mapping[str, Plot]) -> dict[str, Picture]:
    """Give a series' charts under the names that release 1.0.0 gave them."""
    recent = timeline.first_recent

    def joined(title: str, first: str, second: str) -> Picture:
        dashed = [layer | {"dash": [6, 3]} for layer in plots[second].layers] if second in plots else []
        return Picture(timeline, replace(plots[first], title=title, layers=plots[first].layers + dashed))

    names = {"recent": ("counts", recent), "flow": ("flow", recent), "releases": ("releases", 0)}
    pictures = {
        old: Picture(timeline, plots[new], first) for old, (new, first) in names.items() if new in plots
    }
    if "intervals" in plots:
        pictures["history"] = joined(plots["intervals"].title, "intervals", "means")
    elif recent:
        pictures["history"] = Picture(timeline, plots["counts"])
    if "laplace" in plots:
        pictures["laplace"] = joined("Laplace factor", "laplace", "local")
        pictures["cumulative"] = Picture(timeline, plots.get("cumulative") or cumulative_plot(timeline))
    return pictures


def sparks_of(summaries: Sequence[Summary]) -> dict[str, SparkPicture]:
    assessed = (s for s in summaries if s.finding.assessment and s.finding.assessment.series.adjusted.any())
    return {summary.page: SparkPicture(summary) for summary in assessed}
