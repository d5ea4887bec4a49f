"""The pictures that templates written for 1.0.0 ask for. Each is drawn only if one does."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import TypeVar

from monitor.findings import Finding
from monitor.report.charts.sparkline import sparkline
from monitor.report.rendering import embedded
from monitor.report.words.summary import Summary

_T = TypeVar("_T")


class _OnDemand(Mapping[str, _T]):
    def __init__(self, find_makers: Callable[[], Mapping[str, Callable[[], _T]]]) -> None:
        self._find_makers = find_makers

    @cached_property
    def _makers(self) -> dict[str, Callable[[], _T]]:
        return {name: cache(make) for name, make in self._find_makers().items()}

    def __getitem__(self, name: str) -> _T:
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def charts_on_demand(finding: Finding) -> Mapping[str, object]:
    def makers() -> Mapping[str, Callable[[], object]]:
        from monitor.report.pages.stills import still_charts

        return still_charts(finding)

    return _OnDemand(makers)


def sparks_on_demand(summaries: Sequence[Summary]) -> Mapping[str, dict[str, str]]:
    def makers() -> Mapping[str, Callable[[], dict[str, str]]]:
        drawn = {s.page: spark for s in summaries if (spark := sparkline(s.finding))}
        return {page: partial(dict, src=embedded(spark.png), alt=spark.alt) for page, spark in drawn.items()}

    return _OnDemand(makers)
