"""A published failure history and a simulated tracker, through the real pipeline."""

from monitor.demo.run import run_demo

__all__ = ["run_demo"]
