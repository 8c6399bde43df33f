import numpy as np
import pytest

from stpde_engine.core.errors import InputError
from tests.input.samples import (
    counts,
    read_areal,
    said,
)

COUNTS = counts()


def changed(column, row, value):
    return COUNTS.assign(**{column: COUNTS[column].mask(COUNTS.index == row, value)})


POISSON = {"family": "poisson", "exposure": "people"}
BINOMIAL = {"family": "binomial", "trials": "people"}


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (changed("z", 2, -1), POISSON, r"negative counts \(row 3: '-1'\)"),
        (changed("people", 2, 0), POISSON, r"zero exposure.*row 3"),
        (changed("people", 2, -5), POISSON, r"negative exposure \(row 3"),
        (COUNTS.assign(z=0), POISSON, "All values of 'z' are zero"),
        (COUNTS, {"family": "gamma"}, r"must be positive.*row 2.*--where \"z > 0\""),
        (COUNTS, {"family": "binomial"}, "neither 0 nor 1.*--trials"),
        (changed("z", 0, 101), BINOMIAL, r"more successes than trials \(row 1"),
        (COUNTS.assign(z=0.5), BINOMIAL, "not a whole number"),
        (COUNTS.assign(z=1), {"family": "binomial"}, "Every trial"),
        (changed("people", 0, -1), {"weights": "people"}, "negative weights"),
        (COUNTS, {"trials": "people"}, "--trials needs --family binomial"),
    ],
)
def test_values_that_a_family_cannot_have(table, options, message):
    with pytest.raises(InputError, match=message):
        read_areal(table, **options)


def test_sizes_follow_their_rows():
    table = changed("people", 1, 0).assign(w=np.arange(8.0), shift=np.arange(8) / 10)
    dataset, reporter = read_areal(table, weights="w", offset="shift", **POISSON)
    sizes = dataset.observations.sizes
    assert list(dataset.used) == list(sizes.weight) == [2, 3, 4, 5, 6, 7]
    assert list(sizes.exposure) == list(COUNTS["people"][2:])
    assert list(sizes.offset) == list(table["shift"][2:])
    assert said(reporter.warnings, "zero exposure", "row 2")


@pytest.mark.parametrize("words", [["yes", "No"], [True, False], ["TRUE", "FALSE"]])
def test_presence_in_words(words):
    dataset, _ = read_areal(COUNTS.assign(z=words * 4), family="binomial")
    assert list(dataset.observations.value) == [1, 0] * 4
