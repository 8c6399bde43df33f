"""Where the cost might jump: as sizes double, and where one solver hands over to another."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..bench import FIT, KRIGE, Bench
from ..report import Report, markdown, shown
from .waves import districts, scattered, stations, task_of, track

_SWEEPS = {  # the first size, how many there are, and the rows of one
    "stations, at 100 times": (25, 7, lambda count: stations(count, 100)),
    "times, at 25 stations": (50, 8, lambda count: stations(25, count)),
    "scattered rows": (625, 9, scattered),
}


def sweep(bench: Bench) -> Report:
    costs = {}
    for name, (first, count, rows_of) in _SWEEPS.items():
        sizes = first * 2 ** np.arange(2 if bench.small else count)
        tasks = [task_of(rows_of(size)) for size in sizes]
        costs[name] = bench.contest(tasks, [FIT]).set_axis(sizes)
    _plot(costs, picture := bench.work / "sweep.png")
    rows = []
    for name, cost in costs.items():
        seconds, jumps = cost["seconds"], cost["seconds"] / cost["seconds"].shift()
        ends = (f"{size:,}: {seconds[size]:.1f} s" for size in seconds.index[[0, -1]])
        rows.append([name, *ends, f"{jumps.max(skipna=True):.1f}×, up to {jumps.idxmax():,}"])
    table = markdown(["what doubles", "from", "to", "the steepest step"], rows)
    return Report("Twice the size", f"{table}\n\nThe plot is {picture}.")


def cliffs(bench: Bench) -> Report:
    shrink = 10 if bench.small else 1
    orbit = task_of(track(2750 // shrink))
    pairs = {"2,750 rows along a track: `krige`, then `fit`": bench.contest([orbit], [KRIGE, FIT])}
    for fewer, more, times in ((380, 420, 100), (330, 365, 576)):
        tasks = [task_of(stations(count // shrink, times // shrink)) for count in (fewer, more)]
        pairs[f"{fewer} stations, then {more}, at {times} times"] = bench.contest(tasks, [FIT])
    tasks = [districts(count // shrink, 10) for count in (300, 3000)]
    pairs["300 districts, then 3,000, over 10 years"] = bench.contest(tasks, [FIT])
    rows = [
        [
            name,
            *(shown(seconds, ".1f") for seconds in pair["seconds"]),
            shown(pair["seconds"].iloc[1] / pair["seconds"].iloc[0], ".2f"),
            shown(pair["peak"].iloc[1] / 1e6, ",.0f"),
        ]
        for name, pair in pairs.items()
    ]
    return Report("Cliffs", markdown(["", "first, s", "then, s", "ratio", "its peak, MB"], rows))


def _plot(costs: dict[str, pd.DataFrame], path: Path) -> None:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    panels = figure.subplots(1, len(costs), sharey=True)
    for panel, (name, cost) in zip(panels, costs.items(), strict=True):
        sizes, seconds = cost.index.to_numpy(), cost["seconds"].to_numpy()
        panel.loglog(sizes, seconds, "o-", label="stpde fit")
        panel.loglog(sizes, seconds[0] * sizes / sizes[0], ":", c="grey", label="in proportion")
        panel.set_xticks(sizes[::2], [f"{size:,}" for size in sizes[::2]])
        panel.xaxis.set_minor_locator(NullLocator())
        panel.yaxis.set_major_formatter("{x:g}")
        panel.set_xlabel(name)
    panels[0].set_ylabel("seconds")
    panels[0].legend(frameon=False)
    figure.savefig(path, dpi=100)
