"""Laplace tests, rises, regressions and stages."""

from monitor.stats.trend.analysis import Inflexion, Regression, Stage, Trend, analyze_trend

__all__ = ["Inflexion", "Regression", "Stage", "Trend", "analyze_trend"]
