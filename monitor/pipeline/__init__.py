"""One cycle: pull, assess, decide what is news, and address it."""

from monitor.pipeline.cycle import Outcome, Pipeline

__all__ = ["Outcome", "Pipeline"]
