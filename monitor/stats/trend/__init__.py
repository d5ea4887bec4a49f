"""Laplace tests, rises and stages."""

from monitor.stats.trend.analysis import Regression, Rise, Trend, analyze_trend
from monitor.stats.trend.stages import Inflexion, Stage

__all__ = ["Inflexion", "Regression", "Rise", "Stage", "Trend", "analyze_trend"]
