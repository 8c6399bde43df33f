from types import SimpleNamespace

import numpy as np
import pytest

from stpde_engine.core.errors import InputError
from stpde_engine.core.families import Gaussian
from stpde_engine.core.field import Moments
from stpde_engine.core.reporter import Reporter
from stpde_engine.core.workers import LOCAL
from stpde_engine.folds.deal import Folds
from stpde_engine.validation.candidates import Candidate
from stpde_engine.validation.cross_validate import hold_out_models
from tests.validation.cases import stations


@pytest.mark.parametrize("stage", ["fit", "predict"])
def test_a_fold_that_cannot_be_solved_is_left_empty_with_a_warning(stage):
    def refit(train, reporter):
        def fail_without_the_first_time(now):
            if now == stage and train.support.time.min() > 0:
                raise InputError("singular")

        def predict(support, covariates):
            fail_without_the_first_time("predict")
            return Moments(*np.ones((2, len(support))))

        fail_without_the_first_time("fit")
        return SimpleNamespace(response=Gaussian(), predict=predict)

    rows, reporter = stations(), Reporter()
    folds = Folds(day := rows.support.time.astype(int), day, "time")
    held = hold_out_models([Candidate("m", None, refit)], rows, folds, LOCAL, reporter)["m"]
    assert (held.known == (folds.number > 0)).all()
    assert reporter.warnings == ["The model 'm' could not be fitted with a fold hidden: singular"]


def test_a_search_that_fails_in_a_fold_is_reported():
    def refit(train, reporter):
        reporter.warn("Something that the whole fit said too.")
        if train.support.time.min() > 0:
            reporter.warn("The search stopped before it had settled.")
        return SimpleNamespace(response=Gaussian(), predict=lambda s, _: Moments(s.time, s.time))

    rows, reporter = stations(), Reporter()
    folds = Folds(day := rows.support.time.astype(int), day, "time")
    hold_out_models([Candidate("m", None, refit)], rows, folds, LOCAL, reporter)
    assert ["with a fold hidden, its fit did not settle" in w for w in reporter.warnings] == [True]
