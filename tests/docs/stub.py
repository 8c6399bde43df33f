"""The text of stpde_engine/__init__.pyi, from which editors and type checkers read the options."""

import inspect
import textwrap

import stpde_engine
from tests.shared_data import ROOT

STUB = ROOT / "stpde_engine" / "__init__.pyi"
HEAD = f"""\
# Generated from the declared options by: python -m tests.docs.reference

import os
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, Literal, TypeAlias

from geopandas import GeoDataFrame, GeoSeries
from pandas import DataFrame
from pyproj import CRS
from shapely import Geometry

from .api import load, run
from .commands.decision import Decision
from .commands.model import Model
from .commands.summarise import Patterns
from .commands.validate import Validation
from .core.errors import ConvergenceError, InputError

__all__ = {sorted(stpde_engine.__all__)}
__version__: str
PathLike: TypeAlias = os.PathLike[str]
"""


def stub():
    named = (getattr(stpde_engine, name) for name in stpde_engine.__all__)
    return "\n".join([HEAD, *(_function(one) for one in named if hasattr(one, "__signature__"))])


def _function(function):
    signature = inspect.signature(function)
    first, *keywords = signature.parameters.values()
    parameters = "".join(f"    {parameter},\n" for parameter in (first, "*", *keywords))
    text = function.__doc__.replace("\\", "\\\\")
    docstring = textwrap.indent(f'"""{text}\n"""', "    ")
    return (
        f"def {function.__name__}(\n{parameters}) -> {signature.return_annotation}:\n{docstring}\n"
    )
