"""The one way that results become JSON."""

import json
import math
from dataclasses import asdict, is_dataclass
from datetime import datetime
from typing import Any

import numpy as np

SCHEMA = 1


def to_json(**content: object) -> str:
    return json.dumps(plain({"schema": SCHEMA, **content}), allow_nan=False)


def plain(value: Any) -> Any:
    """In the types that JSON has, with null for NaN and infinity."""
    if value is None or type(value) in (str, int):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":  # long, so not walked one by one
        return np.where(np.isfinite(value), value.astype(object), None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    elif is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(inner) for inner in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if isinstance(value, datetime) else value
