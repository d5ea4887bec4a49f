"""The forecast, the stage's prediction, and when a target is met."""

from monitor.stats.forecast.headline import Forecast
from monitor.stats.forecast.public import forecast_failures, predict_stage

__all__ = ["Forecast", "forecast_failures", "predict_stage"]
