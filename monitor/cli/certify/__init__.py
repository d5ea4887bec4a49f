"""relmon certify"""

from monitor.cli.certify.commands import certify

__all__ = ["certify"]
