"""Every tracker's words and labels, put on one scale."""

from connectors.vocabulary.scales import (
    RESOLUTIONS,
    SEVERITIES,
    TYPES,
    fold,
    resolution_of,
    severity_of,
    type_of,
)

__all__ = ["RESOLUTIONS", "SEVERITIES", "TYPES", "fold", "resolution_of", "severity_of", "type_of"]
