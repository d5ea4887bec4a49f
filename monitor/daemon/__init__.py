"""Runs the pipeline on a schedule."""

from monitor.daemon.loop import Daemon, start_ticking, wake_after_clock_step

__all__ = ["Daemon", "start_ticking", "wake_after_clock_step"]
