"""Space-time smoothing and kriging that respect the shape of a region.

    model = stpde_engine.fit(stations, value="pm10", time="date", domain=region)
    maps = model.grid()

The names below are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "fit": "api",
    "krige": "api",
    "compare": "api",
    "validate": "api",
    "summarise": "api",
    "design": "api",
    "impact": "api",
    "alerts": "api",
    "load": "api",
    "run": "api",
    "Model": "commands.model",
    "InputError": "core.errors",
    "ConvergenceError": "core.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
