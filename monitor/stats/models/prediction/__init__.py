"""The growth models of the current stage."""

from monitor.stats.models.prediction.choice import StageModels, expected_failures
from monitor.stats.models.prediction.results import ModelPrediction, StagePrediction

__all__ = ["ModelPrediction", "StageModels", "StagePrediction", "expected_failures"]
