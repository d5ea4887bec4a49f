"""What is true of each series, and of relmon's own health."""

from monitor.findings.explanation import Explanation
from monitor.findings.finding import Finding, series_problems
from monitor.findings.source import SourceView

__all__ = ["Explanation", "Finding", "SourceView", "series_problems"]
