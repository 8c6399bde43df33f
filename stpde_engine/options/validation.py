"""Options of cross-validation and of the comparison of models."""

from dataclasses import dataclass

from .declare import option


@dataclass(frozen=True)
class FoldOptions:
    hold_out: str = option(
        "choice",
        "Hold out",
        "What each fold hides: whole sites, whole times, or blocks of space and time. auto hides "
        "sites or blocks, whichever is more like the gaps that the map has to fill.",
        "auto",
        choices=("auto", "site", "time", "block"),
        advanced=False,
    )
    folds: int = option("integer", "Folds", "The number of folds.", 5, at_least=2)
    block_size: float | None = option(
        "number",
        "Block size",
        "The side of a block, in metres. By default it follows the gaps in the data.",
        above=0,
    )
    block_times: int = option(
        "integer", "Block length", "How many consecutive times a block spans.", 1, at_least=1
    )
    retune: bool = option(
        "flag",
        "Retune in each fold",
        "Choose the smoothing or covariance anew in each fold, not once from all rows. "
        "Stricter, and several times slower.",
        False,
    )
    seed: int = option("integer", "Seed", "Another seed deals other folds.", 0, at_least=0)


@dataclass(frozen=True)
class ValidateOptions:
    method: str = option(
        "choice",
        "Method",
        "The model to validate: the smoother, which respects the region's shape, or kriging.",
        "smoothing",
        choices=("smoothing", "kriging"),
        advanced=False,
    )


@dataclass(frozen=True)
class CompareOptions:
    no_blend: bool = option(
        "flag", "Single models only", "Do not try a weighted blend of the models.", False
    )
