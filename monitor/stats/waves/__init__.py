"""Finds waves: several people reporting one problem within days, far beyond that topic's usual rate."""

from monitor.stats.waves.finder import FEWEST_PEOPLE, LOOK_BACK, Wave, find_waves

__all__ = ["FEWEST_PEOPLE", "LOOK_BACK", "Wave", "find_waves"]
