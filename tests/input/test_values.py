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
        (changed("z", 2, -1), {"family": "tweedie"}, r"zero or positive.*row 3.*--nodata"),
        (COUNTS.assign(z=0.5), {"family": "negative_binomial"}, r"whole numbers \(rows 1.*tweedie"),
        (COUNTS.assign(z=["<0", *"1234567"]), POISSON, r"limits that no poisson.*row 1: '<0'"),
        (COUNTS.assign(z="<5"), POISSON, "only a limit"),
        (COUNTS.assign(c=["a", "b"] * 4), {"varying": ("c",)}, "--varying needs numbers"),
        (COUNTS.assign(c=[0, 1] * 4), {"smooth": ("c",)}, "only two values"),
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


INF = np.inf


@pytest.mark.parametrize(
    ("options", "written"),
    [
        (
            {},
            {
                **dict.fromkeys(["<0.5", "< 0,5", "≤0.5", "<= .5", "ND<0.5", "0.5 U"], (-INF, 0.5)),
                **dict.fromkeys([">100", "≥ 100", "100+", "more than 100"], (100, INF)),
                **{"<-2": (-INF, -2), "1.5 - 4": (1.5, 4), "<5e-3": (-INF, 0.005)},
                **{"-2": (-2, -2), "1e-3": (0.001, 0.001), "2.5 p": (2.5, 2.5)},
            },
        ),
        ({"family": "gamma"}, {"<0.5": (0, 0.5), "<LOD (2)": (0, 2), ">9": (9, INF)}),
        (POISSON, {"<5": (0, 4), "<=5": (0, 5), "1-4": (1, 4), "1 to 4": (1, 4), ">9": (10, INF)}),
        (BINOMIAL, {"<5": (0, 4), ">9": (10, 100)}),
    ],
)
def test_censored_values(options, written):
    table = COUNTS.iloc[[0] * (len(written) + 3)].assign(z=[*written, "1", "2", "7"])
    table["year"] = 2000 + np.arange(len(table))
    observed = read_areal(table, **options)[0].observations
    np.testing.assert_array_equal(observed.bounds, [*written.values(), (1, 1), (2, 2), (7, 7)])
    assert np.isfinite(observed.value).all()
    assert (
        (observed.bounds.T[0] <= observed.value) & (observed.value <= observed.bounds.T[1])
    ).all()


def test_a_filter_keeps_values_under_a_limit():
    table = COUNTS.assign(z=["<0.5", ">100", "100", *"12345"])
    dataset, _ = read_areal(table, where="z <= 100 and z > 0")
    assert list(dataset.used) == [0, 2, 3, 4, 5, 6, 7]
    assert list(dataset.rows["z"][:2]) == ["<0.5", ">100"]


def test_signs_in_a_column_of_their_own():
    signs = ["<", None, "E", None, ">", None, None, None]
    observed = read_areal(COUNTS.assign(z_remark=signs))[0].observations
    assert observed.bounds[[0, 2, 4]].tolist() == [[-INF, 3], [5, 5], [4, INF]]
    dataset, reporter = read_areal(COUNTS.assign(note=signs))
    assert dataset.observations.bounds is None
    assert said(reporter.warnings, "'note'", '--censored "note"')
    assert not read_areal(COUNTS.assign(people_remark=signs))[1].warnings


def test_flags_after_numbers():
    table = COUNTS.assign(z=["3 p", "1.5 bp", "5*", "2 (e)", "4E", ": c", "7 k", "2"])
    dataset, reporter = read_areal(table)
    assert list(dataset.observations.value) == [3, 1.5, 5, 2, 4, 2]
    assert said(reporter.warnings, "missing", "row 6") and said(reporter.warnings, "'7 k'")


def test_curved_and_varying_covariates_need_naming_once():
    table = COUNTS.assign(c=["a", "b"] * 4, depth=np.arange(8.0) ** 2)
    effects = {"covariates": ("c",), "smooth": ("Depth",), "varying": ("people", "depth")}
    observed = read_areal(table, **effects)[0].observations
    assert observed.covariate_names == ("c=b", "depth", "people")
    assert (observed.smooth, observed.varying) == ((1,), (1, 2))
