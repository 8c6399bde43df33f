"""effects.nc and its GeoTIFFs: the maps of effects that vary over the region."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..core.field import HasVaryingEffects
from ..core.reporter import Reporter
from ..fitted.columns import unused_name
from ..fitted.frame import Frame
from ..fitted.model import FittedModel
from ..fitted.quantities import as_attributes, provenance
from .map_files import map_files

_LONGEST_STEM = 60  # characters, well within what file systems and NetCDF allow


def write_effects(folder: Path, model: FittedModel, frame: Frame) -> dict[str, str]:
    """Returns the name of each covariate's variable, which its GeoTIFF has too."""
    field, frame = model.field, frame.timeless
    if not isinstance(field, HasVaryingEffects):
        return {}
    windows = list(frame.windows())
    stems = _stems(field.varying_effects(frame.crop(windows[0]).places[:1]))
    if not stems:
        return {}
    link = model.effect_scale
    what = model.title if link == "identity" else f"the {link} of {model.title}"
    meanings = {}
    for name, stem in stems.items():
        meanings[stem] = f"change in {what} for one unit more of {name}"
        meanings[f"{stem}_std_error"] = f"standard error of the {meanings[stem]}"
    variables = as_attributes({name: (meaning, {}) for name, meaning in meanings.items()})
    attributes = provenance(model, np.empty(0), Reporter())
    attributes.pop("comment", None)  # what the other maps assume
    with map_files(folder / "effects.nc", frame, variables, attributes, variables) as files:
        for window in windows:
            block, maps = frame.crop(window), {}
            for name, effect in field.varying_effects(block.places).items():
                maps[stems[name]] = block.spread(effect.mean[None])
                maps[f"{stems[name]}_std_error"] = block.spread(np.sqrt(effect.variance)[None])
            files.write(window, maps)
    return stems


def _stems(names: Iterable[str]) -> dict[str, str]:
    """Distinct names that CF and every file system accept."""
    stems: dict[str, str] = {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        plain = re.sub(r"\W+", "_", letters).strip("_")[:_LONGEST_STEM] or str(len(stems) + 1)
        taken = {stem.lower() + ending for stem in stems.values() for ending in ("", "_std_error")}
        stems[name] = unused_name(f"effect_{plain}", taken)
    return stems
