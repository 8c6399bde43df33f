"""Which back end suits a problem. The site one converges whatever the weights and smoothing."""

from ..sampling import Sampling
from .banded import BANDED_WORK


def sites_affordable(sampling: Sampling) -> bool:
    """Its eigendecomposition costs nodes³, and it holds sites² numbers for each mode."""
    (sites, nodes), modes = sampling.space.shape, sampling.time.shape[1]
    few_sites = sites <= 500 and modes * sites**2 <= 4e7 and modes * sites**3 <= BANDED_WORK
    return few_sites and nodes <= min(600 * modes**0.5, 4000)


def quicker_solver(sampling: Sampling, *, once: bool) -> str:
    """The eigendecomposition must pay for itself over the modes, and the six or so trials of λ."""
    (sites, nodes), modes = sampling.space.shape, sampling.time.shape[1]
    saving = 4e5 + modes * (9e4 - 2 * sites**2)  # measured, in the same units as nodes²
    pays = nodes**2 <= saving / (6 if once else 1)
    return "sites" if pays and sites_affordable(sampling) else "mesh"
