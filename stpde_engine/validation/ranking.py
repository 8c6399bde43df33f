"""Ranking models and baselines by how well they predict the same hidden rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Ints, Mask
from ..core.errors import InputError
from ..core.families import FAMILIES, Gaussian
from ..core.field import Field, Response
from ..core.observations import Observations
from ..core.reporter import Reporter
from ..core.wording import count
from ..core.workers import Workers
from ..folds.deal import Folds, make_folds
from ..options.declare import flag
from ..options.validation import FoldOptions
from .candidates import SMOOTHER, Candidate, Contest, Entrant
from .choice import choose, with_worthy_estimates
from .cross_validate import hold_out_baselines
from .rounds import contend
from .scores import HeldOut, losses, score
from .stacking import BLEND, stack
from .verdict import refitted, verdict
from .window import Window

# A model that predicts fewer of the rows than this share of the best would shrink everyone's test.
LEAST_REACH = 0.8


@dataclass(frozen=True)
class Outcome:
    field: Field  # the chosen model, fitted to all rows
    family: str
    held: HeldOut  # what it said about each observation while that was hidden
    fold: Ints
    summary: dict[str, Any]


def rank(
    entrants: Sequence[Entrant],
    contest: Contest,
    options: FoldOptions,
    workers: Workers,
    reporter: Reporter,
    *,
    blend: bool,
) -> Outcome:
    order = _standard_order(contest.observations)
    rows = contest.observations.take(order)
    folds = make_folds(rows.support, contest.region.outline, options)
    _warn_of_other_folds(folds, options, reporter)
    contest = replace(contest, observations=rows)
    candidates, held = contend(entrants, contest, folds, workers, reporter.part(0, 0.95))
    candidates, scored = _comparable(candidates, held, reporter)
    window = Window.of(rows)
    scored = _without_undecided(rows, window, scored, reporter)
    fields = {candidate.name: candidate.field for candidate in candidates}
    held = {name: held[name] for name in fields}
    weights: dict[str, float] = {}
    if blend and rows.bounds is None and (stacked := stack(candidates, held, rows, folds, scored)):
        fields[BLEND], held[BLEND] = stacked
        weights = dict(zip(stacked[0].names, stacked[0].weights, strict=True))
    held |= hold_out_baselines(rows, contest.family, folds)

    families = {candidate.name: candidate.family for candidate in candidates}
    criterion, judge = _measure(contest, candidates)
    ranking: list[dict[str, Any]] = [
        {"name": name, "baseline": name not in fields, "family": families.get(name, contest.family)}
        | score(said, rows, judge, scored, window)
        for name, said in held.items()
    ]
    # Baselines have no CRPS, and then come last.
    ranking.sort(key=lambda entry: (entry[criterion] is None, entry[criterion] or 0, entry["rmse"]))
    by_row = {name: losses(held[name], rows, judge, scored, window) for name in fields}
    alike = [name for name in fields if families.get(name, contest.family) == contest.family]
    errors = {name: own["deviance"] for name, own in by_row.items()}
    worthy = with_worthy_estimates(errors, alike, folds.unit[scored], SMOOTHER)
    chosen = choose(
        {entry["name"]: entry[criterion] for entry in ranking if entry["name"] in worthy},
        {name: own[criterion] for name, own in by_row.items()},
        folds.unit[scored],
        SMOOTHER,
    )
    _pass_on(candidates, list(weights) if chosen == BLEND else [chosen], reporter)
    summary = {
        "hold_out": folds.hold_out,
        "folds": folds.count,
        "block_size": folds.block_size,
        "block_times": folds.block_times,
        "description": folds.describe(),
        "retuned": contest.retune,
        "refitted": refitted(contest.retune),
        "n_scored": int(scored.sum()),
        "n_unscored": int((~scored).sum()),
        "ranked_by": criterion,
        "ranking": ranking,
        "chosen": chosen,
        "blend": weights or None,
    }
    summary["verdict"] = verdict(summary, reporter, censored=window.clamps)
    as_given = HeldOut.gather([held[chosen]], [order])
    family = families.get(chosen, contest.family)
    return Outcome(fields[chosen], family, as_given, folds.number[np.argsort(order)], summary)


def _measure(contest: Contest, candidates: list[Candidate]) -> tuple[str, Response]:
    """The score to rank by, and the family whose deviance is reported for all."""
    rows, kind = contest.observations, FAMILIES[contest.family]
    own = (candidate.field.response for candidate in candidates)
    judge = next((response for response in own if isinstance(response, kind)), kind())
    if rows.bounds is not None or len({candidate.family for candidate in candidates}) > 1:
        return "crps", judge
    # With weights, the deviance of a Gaussian response is the weighted squared error.
    return "rmse" if kind is Gaussian and not np.ptp(rows.sizes.weight) else "deviance", judge


def _without_undecided(
    rows: Observations, window: Window, scored: Mask, reporter: Reporter
) -> Mask:
    if window.clamps:
        reporter.note(
            f"So that censored rows can be scored, all values and predictions {window.describe()}."
        )
    decided = window.decides(rows)
    if not (scored & decided).any():
        raise InputError("Every hidden row is censored, so there is no value to score against.")
    if not decided.all():
        reporter.warn(f"The scores leave out {count(int(np.sum(~decided)), 'censored row')}.")
    return scored & decided


def _warn_of_other_folds(folds: Folds, asked: FoldOptions, reporter: Reporter) -> None:
    """Options that the folds as dealt do not bear out."""
    plain = FoldOptions()
    if folds.hold_out != "block":
        for name in ("block_size", "block_times"):
            if getattr(asked, name) != getattr(plain, name):
                reporter.warn(
                    f"{flag(name)} has no effect, since the folds hide whole {folds.hold_out}s. "
                    "Give --hold-out block."
                )
    if plain.folds != asked.folds > folds.count:
        reporter.warn(
            f"--folds {asked.folds} is more than there are {folds.hold_out}s to hide, so there "
            f"are {folds.count} folds."
        )


def _standard_order(rows: Observations) -> Ints:
    """So that nothing random depends on the order in which the rows came."""
    support = rows.support
    return np.lexsort((*rows.covariates.T, rows.value, *support.xy.T, support.mid_time))


def _comparable(
    candidates: list[Candidate], held: dict[str, HeldOut], reporter: Reporter
) -> tuple[list[Candidate], Mask]:
    """The models that stay in, and the rows that all of them predicted."""
    reach = {name: said.known.sum() for name, said in held.items()}
    kept = [c for c in candidates if reach[c.name] >= LEAST_REACH * max(reach.values())]
    scored = np.all([held[candidate.name].known for candidate in kept], axis=0)
    if not scored.any():
        raise InputError(
            "No hidden row could be predicted: too little is left when a fold is hidden. "
            "Try more --folds, or another --hold-out."
        )
    for name in sorted(reach.keys() - {candidate.name for candidate in kept}):
        reporter.warn(
            f"The model '{name}' is left out of the ranking: it predicted only {reach[name]:,} of "
            f"{len(scored):,} hidden rows."
        )
    if not scored.all():
        reporter.warn(
            f"{np.sum(~scored):,} of {len(scored):,} rows are in no score, because a model had "
            "too little data to predict them once they were hidden."
        )
    return kept, scored


def _pass_on(candidates: list[Candidate], names: list[str], reporter: Reporter) -> None:
    """Only what was said while fitting the chosen models concerns the result."""
    for candidate in (candidate for candidate in candidates if candidate.name in names):
        for warning in candidate.warnings:
            reporter.warn(warning)
        for note in candidate.notes:
            reporter.note(note)
