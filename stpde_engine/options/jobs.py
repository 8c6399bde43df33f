"""Every command and its options. The command line, job files and the plugin derive from this."""

from dataclasses import dataclass, fields, replace
from typing import Any

from .aggregate import AggregateOptions
from .decisions import AlertOptions, DesignOptions, ImpactOptions, UnmappedOptions
from .declare import Declaration, flag
from .demo import DemoOptions
from .inputs import InputOptions, RegionOptions, TargetOptions
from .kriging import CovarianceOptions, KrigingOptions, VariogramOptions
from .meshing import MeshOptions, NetworkOptions
from .outputs import (
    FolderOptions,
    GridOptions,
    LabelOptions,
    MapOptions,
    PredictOptions,
    WorkerOptions,
)
from .simulation import SimulationOptions
from .smoothing import SmoothingOptions
from .summarise import SummariseOptions
from .tables import CoordinateOptions
from .terms import TermOptions
from .validation import CompareOptions, FoldOptions, ValidateOptions

JOB_FORMAT = 3


@dataclass(frozen=True)
class Option:
    name: str
    default: Any
    declaration: Declaration

    @property
    def flag(self) -> str:
        return flag(self.name)


@dataclass(frozen=True)
class Command:
    """A kind of job, carried out by `run` in the module of its name in `commands`."""

    label: str
    help: str
    groups: tuple[type, ...]
    staged: bool = True  # False for a command that only starts other jobs inside its folder
    optional: tuple[str, ...] = ()  # options that other commands require

    @property
    def options(self) -> dict[str, Option]:
        """Options by name. Groups that declare the same name share its value."""
        found: dict[str, Option] = {}
        for group in self.groups:
            for item in fields(group):
                declaration = item.metadata["declaration"]
                if item.name in self.optional:
                    declaration = replace(declaration, required=False)
                found.setdefault(item.name, Option(item.name, item.default, declaration))
        return found


DATA = (InputOptions, RegionOptions)
SMOOTHER = (NetworkOptions, TermOptions, MeshOptions, SmoothingOptions)
MODELS = (*SMOOTHER, KrigingOptions)
RESULT = (MapOptions, WorkerOptions, FolderOptions)

COMMANDS = {
    "fit": Command(
        "Fit a smooth field",
        "Fit a field that is smooth in space and time and follows the shape of the region.",
        (*DATA, *SMOOTHER, *RESULT),
    ),
    "krige": Command(
        "Krige",
        "Fit a field by kriging, with a covariance that is chosen and fitted for you.",
        (*DATA, TermOptions, KrigingOptions, *RESULT),
    ),
    "variogram": Command(
        "Variogram",
        "Tabulate and plot how unlike the values are at each distance and time lag, with the "
        "covariance that kriging would use.",
        (*DATA, TermOptions, KrigingOptions, VariogramOptions, FolderOptions),
    ),
    "compare": Command(
        "Compare models and map the best",
        "Cross-validate the smoother, kriging and plain baselines on the same folds, and write "
        "the outputs of the best model or blend.",
        (*DATA, FoldOptions, CompareOptions, *MODELS, *RESULT),
    ),
    "validate": Command(
        "Validate a model",
        "Hide sites, times or blocks in turn, and score how well a model predicts them.",
        (*DATA, ValidateOptions, FoldOptions, *MODELS, WorkerOptions, FolderOptions),
    ),
    "simulate": Command(
        "Simulate fields",
        "Draw random fields from a fitted model or from a covariance, and map correlations.",
        (
            SimulationOptions,
            RegionOptions,
            CovarianceOptions,
            GridOptions,
            WorkerOptions,
            FolderOptions,
        ),
    ),
    "summarise": Command(
        "Summarise a model",
        "Map a period's mean, trend, time above a threshold and hot spots, and give the means and "
        "totals of zones.",
        (SummariseOptions, GridOptions, LabelOptions, WorkerOptions, FolderOptions),
    ),
    "design": Command(
        "Choose stations to add or drop",
        "Choose where to add stations, or which to drop, for the least error in the map.",
        (DesignOptions, CoordinateOptions, LabelOptions, FolderOptions),
    ),
    "impact": Command(
        "Measure the impact of an action",
        "Set what treated places showed against what was to be expected without the action.",
        (*DATA, ImpactOptions, *SMOOTHER, FolderOptions, UnmappedOptions, WorkerOptions),
    ),
    "alerts": Command(
        "Look for outbreaks",
        "Find groups of neighbouring districts with more cases than chance can explain.",
        (*DATA, AlertOptions, *SMOOTHER, FolderOptions, UnmappedOptions, WorkerOptions),
    ),
    "predict": Command(
        "Predict from a model",
        "Add estimates and their uncertainty to a table of places or polygons.",
        (PredictOptions, TargetOptions),
    ),
    "mesh": Command(
        "Mesh a region",
        "Divide a region into triangles. With observations, this is the mesh that a fit starts on.",
        (*DATA, MeshOptions, FolderOptions),
        optional=("observations",),
    ),
    "check": Command(
        "Check the input",
        "Read the input as a fit would, and report its rows, places and times. Writes nothing.",
        (*DATA, NetworkOptions),
    ),
    "aggregate": Command(
        "Count events in areas",
        "Count events into areas and periods, zeros included, ready to fit as Poisson counts.",
        (AggregateOptions,),
    ),
    "demo": Command(
        "Run the examples",
        "Fit two examples that need no download, and keep their input files beside the results.",
        (DemoOptions,),
        staged=False,
    ),
}
