"""The public Python API of relmon."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from monitor.stats.forecast import forecast_failures, predict_stage
    from monitor.stats.forecast.backlog import forecast_backlog
    from monitor.stats.models import fit_model
    from monitor.stats.release import (
        demonstrate,
        optimal_release,
        steady_state,
        system_intensity,
        time_to_reach,
        zero_failure_test,
    )
    from monitor.stats.study import StudyOptions, compare_models
    from monitor.stats.trend import analyze_trend
    from monitor.stats.waves import find_waves

__all__ = [
    "StudyOptions",
    "analyze_trend",
    "compare_models",
    "demonstrate",
    "find_waves",
    "fit_model",
    "forecast_backlog",
    "forecast_failures",
    "optimal_release",
    "predict_stage",
    "steady_state",
    "system_intensity",
    "time_to_reach",
    "zero_failure_test",
]

_HOMES = dict.fromkeys(__all__, "release") | {
    "StudyOptions": "study",
    "analyze_trend": "trend",
    "compare_models": "study",
    "find_waves": "waves",
    "fit_model": "models",
    "forecast_backlog": "forecast.backlog",
    "forecast_failures": "forecast",
    "predict_stage": "forecast",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `relmon --help` does not wait for numpy and scipy.
    if name not in _HOMES:
        raise AttributeError(f"module 'monitor' has no attribute {name!r}")
    return getattr(import_module(f"monitor.stats.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
