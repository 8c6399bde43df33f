"""Which colour stands for which value, and the key that says so."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize

from ...core.arrays import Floats
from .canvas import literal
from .charts import PlainNumbers, number_ticks
from .ramps import BLUE_TO_RED, MAGMA_REVERSED, VIRIDIS

_TAIL = 0.5  # per cent at each end that may be off the scale, so that a spike hides nothing
_SKEWED = 12  # a top this many times the median would leave a linear map all one colour
_MOST_DECADES = 4
_LETTERS = 42  # that fit along a key
_ENDS = {(False, False): "neither", (True, False): "min", (False, True): "max"}


def colour_map(ramp: str) -> Colormap:
    return LinearSegmentedColormap.from_list("", [f"#{code}" for code in ramp.split()])


@dataclass(frozen=True)
class ColourScale:
    """One scale for a set of maps. A pointed end of its key stands for the values beyond."""

    title: str
    colours: Colormap
    norm: Normalize
    ends: str

    @classmethod
    def of(cls, name: str, title: str, values: Floats, *, ratio: bool = False) -> ColourScale:
        """The scale that the plugin gives a map of this name. A `ratio` is centred on one."""
        known = np.asarray(values, dtype=float)[np.isfinite(values)]
        known = known if len(known) else np.ones(1)
        low, middle, high = np.percentile(known, [_TAIL, 50, 100 - _TAIL])
        ramp = MAGMA_REVERSED if name.endswith("std_error") else VIRIDIS
        if name in ("exceedance", "time_above"):
            ramp, norm = MAGMA_REVERSED, Normalize(0, 1)
        elif name in ("change", "trend", "difference", "residual", "effect"):
            reach = max(-low, high) or 1.0
            ramp, norm = BLUE_TO_RED, Normalize(-reach, reach)
        elif ratio and ramp == VIRIDIS and low > 0:
            reach = max(1 / low, high, 1.1)
            ramp, norm = BLUE_TO_RED, LogNorm(1 / reach, reach)
        elif low > 0 and high > _SKEWED * middle:
            title, norm = f"{title}, log scale", LogNorm(max(low, high / 10**_MOST_DECADES), high)
        else:
            margin = 0 if high - low > 1e-5 * abs(high) else abs(high) / 100 or 1.0
            norm = Normalize(low - margin, high + margin)
        beyond = bool(norm(known.min()) < -1e-6), bool(norm(known.max()) > 1 + 1e-6)
        return cls(title, colour_map(ramp), norm, _ENDS.get(beyond, "both"))

    def shades(self, values: Floats) -> Floats:
        """RGBA, clear where there is no value."""
        return self.colours(self.norm(np.clip(values, self.norm.vmin, self.norm.vmax)))

    def draw_key(self, axes: Axes, room: float) -> None:
        mappable = ScalarMappable(self.norm, self.colours)
        bar = Colorbar(axes, mappable, orientation="horizontal", extend=self.ends)  # type: ignore[arg-type]
        bar.outline.set_linewidth(0.4)
        bar.minorticks_off()
        if isinstance(self.norm, LogNorm):
            ticks = self._ratio_ticks()
            axes.xaxis.set_major_locator(ticker.FixedLocator(ticks))
            axes.xaxis.set_major_formatter(ticker.FixedFormatter(list(map(PlainNumbers(), ticks))))
        else:
            # Small rates have long labels.
            ends = ticker.MaxNLocator(6).tick_values(self.norm.vmin or 0, self.norm.vmax or 0)
            longest = max(map(len, PlainNumbers().format_ticks(list(ends))))
            number_ticks(axes.xaxis, int(np.clip(_LETTERS // (longest + 2), 3, 6)))
        text, style = literal(self.title, room)
        axes.set_title(text, y=1, pad=5, size="medium", **style)

    def _ratio_ticks(self) -> list[float]:
        """The sparsest round numbers that give at least three ticks."""
        low, high = float(self.norm.vmin or 0), float(self.norm.vmax or 0)
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
        for steps in ((1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.1, 1.2, 1.4, 7, 8, 9, 9.5)):
            ticks = [t for t in np.outer(decades, steps).ravel().tolist() if low <= t <= high]
            if len(ticks) >= 3:
                break
        return ticks
