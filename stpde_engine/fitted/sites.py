"""What belongs to each station alone, which the maps leave out."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy
from scipy.spatial import KDTree

from ..core.families import Z95
from ..core.field import Field, HasOwnTraits
from ..read.dataset import Dataset
from .places import station_labels


def site_rows(field: Field, dataset: Dataset) -> GeoDataFrame | None:
    """Each station's level, noise and gain or, for random effects, its line."""
    support, conventions = dataset.observations.support, dataset.conventions
    points = ~support.is_area
    if not points.any() or (sites := _own_terms(field, dataset)) is None:
        return None
    site = KDTree(sites[["x", "y"]]).query(support.xy[points])[1]
    if "n_observations" not in sites:
        sites.insert(2, "n_observations", np.bincount(site, minlength=len(sites)))
    known = station_labels(dataset, points, site, len(sites))
    places = points_from_xy(sites["x"], sites["y"])
    layer = GeoDataFrame(known.join(sites), geometry=places, crs=conventions.crs)
    return layer[layer["n_observations"] > 0]


def _own_terms(field: Field, dataset: Dataset) -> pd.DataFrame | None:
    if lines := getattr(field, "site_lines", lambda _: None)(dataset.observations.support.xy):
        return pd.DataFrame(lines)
    if not isinstance(field, HasOwnTraits) or not (traits := field.own_traits()):
        return None
    table = pd.DataFrame(traits)
    if "level" in table:
        reach = Z95 * table["level_std_error"]
        table.insert(4, "level_lower", table["level"] - reach)
        table.insert(5, "level_upper", table["level"] + reach)
        if getattr(field.response, "link", None) == "log":
            table.insert(6, "ratio", np.exp(table["level"]))
    return table
