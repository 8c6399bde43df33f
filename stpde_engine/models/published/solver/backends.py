"""Which back end suits a problem. The site one converges whatever the weights and smoothing."""

from ....fem.sampling import Sampling
from .banded import BANDED_WORK

MOST_SITES = 500  # each mode costs the cube of this
MOST_CELLS = 4e7  # modes times sites²: 320 MB for each set of matrices
# The eigendecomposition takes seconds at the first, and only more modes repay more than the second.
MOST_NODES, NODES_FOR_ONE_MODE = 4000, 600
# What the site back end saves over a search, as measured, in the units of its cost, nodes².
SAVED_AT_ALL, SAVED_PER_MODE, LOST_PER_SITE_PAIR = 4e5, 9e4, 2
TRIALS = 6  # of λ, in a usual search


def sites_affordable(sampling: Sampling) -> bool:
    """Its eigendecomposition costs nodes³, and it holds sites² numbers for each mode."""
    (sites, nodes), modes = sampling.space.shape, sampling.time.shape[1]
    few_sites = (
        sites <= MOST_SITES and modes * sites**2 <= MOST_CELLS and modes * sites**3 <= BANDED_WORK
    )
    return few_sites and nodes <= min(NODES_FOR_ONE_MODE * modes**0.5, MOST_NODES)


def quicker_solver(sampling: Sampling, *, once: bool) -> str:
    """The eigendecomposition must pay for itself over the modes, and the trials of λ."""
    (sites, nodes), modes = sampling.space.shape, sampling.time.shape[1]
    saving = SAVED_AT_ALL + modes * (SAVED_PER_MODE - LOST_PER_SITE_PAIR * sites**2)
    pays = nodes**2 <= saving / (TRIALS if once else 1)
    return "sites" if pays and sites_affordable(sampling) else "mesh"
