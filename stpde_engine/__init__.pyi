from .api import compare, fit, krige, load, run, validate
from .core.errors import ConvergenceError, InputError
from .model.model import Model

__all__ = [
    "ConvergenceError",
    "InputError",
    "Model",
    "compare",
    "fit",
    "krige",
    "load",
    "run",
    "validate",
]
__version__: str
