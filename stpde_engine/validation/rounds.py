"""Fitting the models and hiding rows from them: first the job's own, then other families."""

from collections.abc import Sequence
from functools import partial

from ..core.errors import ConvergenceError, InputError
from ..core.families import Student
from ..core.reporter import Reporter
from ..core.workers import Workers
from ..folds.deal import Folds
from ..models.published.fitted import SmoothField
from .candidates import SMOOTHER, Candidate, Contest, Entrant, smoother
from .cross_validate import hold_out_models
from .rivals import rival_families
from .scores import HeldOut

ROWS_FOR_STUDENT = 5000  # it costs several Gaussian fits, which beyond this is minutes


def contend(
    entrants: Sequence[Entrant],
    contest: Contest,
    folds: Folds,
    workers: Workers,
    reporter: Reporter,
) -> tuple[list[Candidate], dict[str, HeldOut]]:
    """The models that could be fitted, and what each said about the hidden rows."""
    rows, end = contest.observations, 0.7 if contest.suitable else 1.0
    if len(entrants) == 1 and not contest.suitable:  # all that it says concerns the result
        candidates, failures = entrants[0](contest, reporter.part(0, end / 2)), list[Exception]()
    else:
        candidates, failures = _fit_all(entrants, contest, workers, reporter.part(0, end / 2))
    if not candidates:
        raise failures[0]
    held = hold_out_models(candidates, rows, folds, workers, reporter.part(end / 2, end))
    if later := _rivals(candidates, held, contest, reporter):
        rivals, failed = _fit_all(later, contest, workers, reporter.part(end, 0.85))
        held |= hold_out_models(rivals, rows, folds, workers, reporter.part(0.85, 1))
        candidates, failures = candidates + rivals, failures + failed
    for failure in failures:
        reporter.warn(f"A model is left out of the comparison: {failure}")
    return candidates, held


def _rivals(
    candidates: list[Candidate], held: dict[str, HeldOut], contest: Contest, reporter: Reporter
) -> list[Entrant]:
    """The published model has none: who asks for it wants that very model."""
    own = next((candidate for candidate in candidates if candidate.name == SMOOTHER), None)
    if own is None or isinstance(own.field, SmoothField):
        return []
    job = contest.family, contest.smoothing.link, contest.observations
    families = rival_families(contest.suitable, *job, held[SMOOTHER])
    if Student.name in families and len(contest.observations) > ROWS_FOR_STUDENT:
        families.remove(Student.name)
        reporter.note(
            "Some errors are wild, so --family student may do better. It is slow on so many rows, "
            "and was not tried."
        )
    return [partial(smoother, family=family) for family in families]


def _fit_all(
    entrants: Sequence[Entrant], contest: Contest, workers: Workers, reporter: Reporter
) -> tuple[list[Candidate], list[Exception]]:
    candidates, failures = list[Candidate](), list[Exception]()
    reporter.progress(0, "Fitting the models")
    for done, (entered, failure) in enumerate(workers.map(_enter, contest, entrants), 1):
        candidates += entered
        failures += [failure] if failure else []
        reporter.progress(done / len(entrants), "Fitting the models")
    return candidates, failures


def _enter(contest: Contest, entrant: Entrant) -> tuple[list[Candidate], Exception | None]:
    try:
        return entrant(contest, Reporter()), None
    except (InputError, ConvergenceError) as error:
        return [], error
