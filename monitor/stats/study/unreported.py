from monitor.stats.study.transforms import Unreported

__all__ = ["Unreported"]
