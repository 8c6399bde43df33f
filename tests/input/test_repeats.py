"""Copies count once. Separate measurements that happen to agree all count."""

import numpy as np
import pandas as pd
import pytest

from stpde_engine.commands.cli import main
from tests.input.samples import (
    UTM,
    as_points,
    assert_twins,
    counts,
    read,
    read_areal,
    readings,
    said,
)

DAYS = pd.DataFrame({"date": pd.date_range("2021-03-01", periods=12).strftime("%Y-%m-%d")})
CELLS = readings(30)[["x", "y"]].merge(DAYS, how="cross")
LEVEL = np.random.default_rng(0).normal(20, 3, len(CELLS))


def replicates(draw, times=3, label="sample"):
    """`times` rows at each place and day, with values drawn around the level there."""
    random = np.random.default_rng(1)
    parts = [CELLS.assign(z=draw(random, LEVEL), sample=number) for number in range(times)]
    return pd.concat(parts, ignore_index=True).drop(columns=[] if label else "sample")


def measured(digits):
    return lambda random, level: random.normal(level, 0.3).round(digits)


def cases(random, level):
    return random.poisson(np.exp(level / 2 - 12))


def non_detects(random, level):
    values = random.normal(level, 0.3).round(2)
    return np.select([values < 19, values < 22], ["<19", "<22"], values.astype(str))


ONCE = replicates(measured(2), 1, label=None)
KINDS = {
    "many digits": (measured(9), "gaussian"),
    "two decimals": (measured(2), "gaussian"),
    "rounded beyond their noise": (measured(0), "gaussian"),
    "non-detects": (non_detects, "gaussian"),
    "rain": (lambda random, level: measured(1)(random, level - 22).clip(0), "tweedie"),
    "rare cases": (cases, "poisson"),
    "presence": (lambda random, level: 1 * (random.normal(level, 0.3) > 20), "binomial"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("pasted", [1, 150, 360])
def test_rows_pasted_twice_count_once(kind, pasted):
    draw, family = KINDS[kind]
    clean = replicates(draw, 1)
    dataset, reporter = read(pd.concat([clean, clean[:pasted]]), family=family)
    assert dataset.used.tolist() == list(range(360))
    assert set(dataset.reasons[360:]) == {"it repeats an earlier row"}
    assert said(reporter.warnings, f"{pasted} row", "repeats", "361")


@pytest.mark.parametrize("kind", KINDS)
def test_a_row_for_each_standard_counts_once(kind):
    draw, family = KINDS[kind]
    clean = replicates(draw, 1)
    table = pd.concat([clean.assign(standard=name, limit=len(name)) for name in ("day", "year")])
    dataset, reporter = read(table.assign(row=range(720)), family=family)
    assert dataset.used.tolist() == list(range(360))
    assert said(reporter.warnings, "360 rows left out", "'standard'")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("label", ["sample", None])
def test_replicates_and_strata_all_count(kind, label):
    draw, family = KINDS[kind]
    table = replicates(draw, label=label)
    table["in_words"] = "value " + table["z"].astype(str)  # the same wherever the value is
    dataset, reporter = read(table, family=family)
    assert len(dataset.observations) == len(table)
    assert said(reporter.notes, "chance") == table.duplicated(["x", "date", "z"]).any()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("download", ["first", "second"])
def test_copies_among_labelled_replicates(kind, download):
    draw, family = KINDS[kind]
    clean = replicates(draw).assign(download="first")
    table = pd.concat([clean, clean[::4].assign(download=download)])
    assert read(table, family=family)[0].used.tolist() == list(range(len(clean)))


def test_a_copy_beside_a_few_field_duplicates():
    clean = replicates(measured(9), 2, label=None)[:370]
    assert read(pd.concat([clean, clean[50:51]]))[0].used.tolist() == list(range(370))


def test_overlapping_downloads_with_a_few_revised_values():
    later = ONCE[120:].assign(z=lambda rows: rows["z"] + (rows.index % 80 == 0))
    dataset, reporter = read(ONCE[:300], also=(as_points(later),))
    assert len(dataset.observations) == 360 + 2  # rows 160 and 240 were revised
    assert said(reporter.warnings, "--also", "178 rows left out")


def test_days_are_replicates_in_a_map_without_time():
    table = CELLS.assign(z=LEVEL.round())
    assert len(read(table, time=None)[0].observations) == 360


@pytest.mark.parametrize(
    "options", [{"id": "kind"}, {"categorical": ("kind",)}, {"weights": "kind"}, {"group": "kind"}]
)
def test_rows_that_differ_in_what_the_fit_reads_all_count(options):
    table = pd.concat([ONCE.assign(kind=1), ONCE.assign(kind=2)])
    assert len(read(table, **options)[0].observations) == 720


def test_a_copy_is_found_however_its_cells_are_written():
    written = ONCE.assign(z=ONCE["z"].map("{:.3f}".format), date=ONCE["date"] + "T00:00")
    assert_twins(read(pd.concat([ONCE, written]))[0], read(ONCE)[0])


def test_counts_that_belong_together():
    options = {"family": "poisson", "exposure": "people"}
    men = counts().assign(sex="m")
    women = men.assign(sex="f", people=men["people"] + (men.index > 0))  # one row agrees wholly
    assert len(read_areal(pd.concat([men, women]), **options)[0].observations) == 16
    line_list = pd.concat([counts().assign(z=1)] * 3)
    assert read_areal(line_list, **options)[0].observations.value.sum() == 24


def test_events_at_one_place_and_day_all_count():
    events = pd.concat([CELLS] * 2)
    assert read(events, events=True, value=None)[0].observations.value.sum() == 720


def test_the_warning_shows_under_quiet(tmp_path, capsys):
    pd.concat([ONCE, ONCE[:9]]).to_csv(path := tmp_path / "in.csv", index=False)
    assert main(["check", str(path), "--value=z", "--time=date", f"--crs={UTM}", "--quiet"]) == 0
    assert "9 rows left out because it repeats" in capsys.readouterr().err
