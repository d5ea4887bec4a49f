"""The public Python API, under a name that a user's own monitor.py cannot hide."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING


def _load_own_monitor() -> None:
    """Bind the name `monitor` to the package beside this one, whatever comes first on the path."""
    spec = PathFinder.find_spec("monitor", [str(Path(__file__).parents[1])])
    if spec and spec.loader and getattr(sys.modules.get("monitor"), "__file__", None) != spec.origin:
        sys.modules["monitor"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules["monitor"])


_load_own_monitor()
if TYPE_CHECKING:
    from monitor import *  # noqa: F403
else:
    from monitor import __all__, __dir__, __getattr__  # noqa: F401
