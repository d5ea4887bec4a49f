"""The way from a source to its findings: load, count, assess, judge, explain."""

from monitor.findings.source.view import SourceView, with_all_waves

__all__ = ["SourceView", "with_all_waves"]
