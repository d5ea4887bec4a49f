"""Every tracker's words and labels, put on one scale."""

from connectors.vocabulary.languages import fold
from connectors.vocabulary.scales import (
    DISMISSED,
    RESOLUTIONS,
    SEVERITIES,
    TYPES,
    is_repaired,
    is_unresolved,
    is_unset,
    is_yes,
    resolution_of,
    severity_of,
    state_of,
    type_of,
)

__all__ = [
    "DISMISSED",
    "RESOLUTIONS",
    "SEVERITIES",
    "TYPES",
    "fold",
    "is_repaired",
    "is_unresolved",
    "is_unset",
    "is_yes",
    "resolution_of",
    "severity_of",
    "state_of",
    "type_of",
]
