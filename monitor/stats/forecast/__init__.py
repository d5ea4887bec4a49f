"""The headline forecast, and when it meets a target."""

from monitor.stats.forecast.headline import Forecast, forecast_failures

__all__ = ["Forecast", "forecast_failures"]
