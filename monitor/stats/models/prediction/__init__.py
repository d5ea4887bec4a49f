"""The growth model that suits the current stage."""

from monitor.stats.models.prediction.choice import (
    expected_failures,
    predict_counts,
    predict_intervals,
    predict_stage,
)
from monitor.stats.models.prediction.results import ModelPrediction, StagePrediction

__all__ = [
    "ModelPrediction",
    "StagePrediction",
    "expected_failures",
    "predict_counts",
    "predict_intervals",
    "predict_stage",
]
