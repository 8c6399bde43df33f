"""`stpde aggregate`: events counted into areas and periods."""

from pathlib import Path
from typing import Any

from ..core.reporter import Reporter
from ..options.aggregate import AggregateOptions
from ..read.events import count_events
from ..write.table import is_layer, write_table
from .job import Job


def run(job: Job, file: Path, reporter: Reporter) -> dict[str, Any]:
    is_layer(file)  # refuses an unknown format before the work is done
    reporter.progress(0.1, "Counting")
    counts, events = count_events(job[AggregateOptions], reporter, literal=job.is_literal)
    reporter.progress(0.8, "Writing")
    write_table(file, counts)
    rows = len(events.unfiltered[0] if events.unfiltered else events)
    used, zeros = int(events.kept.sum()), int((counts["count"] == 0).sum())
    return {
        "n_events": used,
        "n_dropped": rows - used,
        "n_rows": len(counts),
        "text": f"Counted {used:,} of {rows:,} events into {len(counts):,} rows, "
        f"{zeros:,} of them zero.",
    }
