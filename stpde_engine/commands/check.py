"""`stpde check`: reads the input as a fit would, and says what it found."""

from collections import Counter
from typing import Any

import numpy as np

from ..core.reporter import Reporter
from ..fitted.times import observed_period
from ..options.inputs import RegionOptions
from ..read.advice import suggested_family
from .job import Job
from .reading import dataset_of


def run(job: Job, _: None, reporter: Reporter) -> dict[str, Any]:
    dataset = dataset_of(job, job[RegionOptions], reporter)
    support, timeline = dataset.observations.support, dataset.conventions.timeline
    first, last = timeline.labels(np.array(observed_period(support))) if timeline else (None, None)
    rows, used = len(dataset.rows), len(support)
    places = len(np.unique(support.xy @ [1, 1j]))
    times = len(np.unique(support.mid_time))
    period = f" and {times:,} times, from {first} to {last}" if timeline else ""
    text = f"{used:,} of {rows:,} rows can be used, at {places:,} places{period}."
    if dataset.conventions.events:
        events = int(dataset.observations.value.sum())
        text = f"{events:,} events can be used, counted into {places:,} cells{period}."
    return {
        "n_rows": rows,
        "n_observations": used,
        "n_dropped": rows - used,
        "n_places": places,
        "n_times": times,
        "first_time": first,
        "last_time": last,
        "dropped": dict(Counter(filter(None, dataset.reasons))),
        "suggested_family": suggested_family(
            dataset.observations, dataset.conventions.columns.value, dataset.conventions.family
        ),
        "text": text,
    }
