"""One cycle: pull, assess, decide what is news, and address it."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from monitor.pipeline.cycle import Pipeline

__all__ = ["Pipeline"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that assessing a file does not wait for mail and pages.
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module("monitor.pipeline.cycle"), name)
