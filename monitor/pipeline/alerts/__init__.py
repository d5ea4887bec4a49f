"""The kinds of alert, in the order in which their messages are queued."""

from monitor.pipeline.alerts.base import AlertKind
from monitor.pipeline.alerts.rises import RiseAlerts
from monitor.pipeline.alerts.sources import SourceAlerts
from monitor.pipeline.alerts.waves import WaveAlerts

KINDS: list[type[AlertKind]] = [RiseAlerts, WaveAlerts, SourceAlerts]
