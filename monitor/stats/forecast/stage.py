"""Says which of the stage's models is chosen, and what each of them expects."""

from dataclasses import replace

from monitor.stats.estimate import Estimate
from monitor.stats.forecast.headline import Forecast
from monitor.stats.models.prediction import ModelPrediction, StagePrediction


def prediction_of(estimate: Estimate, forecast: Forecast) -> StagePrediction:
    stage, ahead = estimate.models, float(estimate.exposure_ahead(forecast.horizon).sum())
    models = [stage.describe(fit, ahead) for fit in stage.fits]
    if models and (estimate.curve or _agrees(models[0], estimate, forecast)):
        best = replace(models[0], chosen=True)
        models[0] = stage.with_floor(best) if estimate.curve or estimate.trend.direction == "steady" else best
    return StagePrediction(tuple(models), estimate.curve is not None, estimate.trend.is_worsening)


def _agrees(best: ModelPrediction, estimate: Estimate, forecast: Forecast) -> bool:
    """The best of the models may still be a poor one. It is chosen only if it says what the trend does."""
    trend = estimate.trend
    if best.name == "constant":
        suits = not (trend.is_improving or trend.is_worsening or estimate.fades)
    else:
        suits = estimate.models.is_falling(best.fit)
    return suits and forecast.quantile(0.25) <= round(best.expected) <= forecast.quantile(0.75)
