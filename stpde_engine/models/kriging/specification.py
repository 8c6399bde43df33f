"""All that defines a kriged field: what is stored, described and sent to other processes."""

from dataclasses import dataclass
from typing import Any

from ...options.kriging import KrigingOptions
from .covariance.kinds import Covariance
from .rows import Rows
from .trend import Trend


@dataclass(frozen=True, eq=False)
class Specification:
    rows: Rows
    trend: Trend
    covariance: Covariance
    options: KrigingOptions
    published: bool = False  # solved as in jobs and models of format 1
    free: tuple[str, ...] = ()  # the parameters that were fitted
    ranking: tuple[dict[str, Any], ...] = ()  # the covariances that were tried
    dropped: tuple[str, ...] = ()  # the terms that were tried, and that the data did not support
