"""Limits that are marked in other columns or by words, each against a twin that writes <0.5."""

import numpy as np
import pytest

from stpde_engine.commands.cli import main
from stpde_engine.core.errors import InputError
from tests.input.samples import UTM, read, readings, said

TABLE = readings().assign(z=np.arange(24) + 0.25, lod=[6.5, 8.5] * 12)
SMALL = TABLE["z"] < TABLE["lod"]  # eight rows
BOUNDS = np.column_stack([TABLE["z"].mask(SMALL, -np.inf), TABLE["z"].mask(SMALL, TABLE["lod"])])
COUNTS = readings().assign(z=np.arange(24))
WITHHELD = [[0, 9]] * 10 + [[count, count] for count in range(10, 24)]


def bounds(table, **options):
    dataset, reporter = read(table, **options)
    assert not reporter.warnings
    return dataset.observations.bounds.tolist()


def marked(yes, no="", name="condition"):
    return TABLE.assign(**{name: np.where(SMALL, yes, no)})


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        *(("condition", mark, "") for mark in ("Not Detected", "non-detect", "ND", "BDL", "<LOQ")),
        ("ResultDetectionConditionText", "Present Below Quantification Limit", ""),
        ("lab_qualifier", "U", "J"),
        ("note", "<", "="),
        ("nondetect", 1, 0),
        ("censored", True, False),
        ("detect_flag", "N", "Y"),
        ("Detected", False, True),
    ],
)
@pytest.mark.parametrize("result", [np.nan, 0, TABLE["lod"] / 2], ids=["blank", "zero", "half"])
def test_a_mark_and_a_limit_in_their_own_columns(tmp_path, name, yes, no, result):
    table = marked(yes, no, name).assign(z=TABLE["z"].mask(SMALL, result))
    table.to_csv(path := tmp_path / "in.csv", index=False, sep=";", decimal=",")
    assert bounds(path, censored=name, limit="lod") == BOUNDS.tolist()
    assert said(read(path)[1].warnings, "8 values", f'--censored "{name}"', '--limit "lod"')


def test_the_value_is_its_own_limit():
    table = marked("U").assign(z=BOUNDS[:, 1])
    assert bounds(table, censored="condition") == BOUNDS.tolist()
    assert bounds(table.assign(lod=np.nan), censored="condition", limit="lod") == BOUNDS.tolist()


def test_the_mark_is_in_the_value_s_cell():
    table = TABLE.assign(z=TABLE["z"].astype(str).mask(SMALL, "ND"))
    assert bounds(table, limit="lod") == BOUNDS.tolist()
    assert said(read(table)[1].warnings, "8 rows left out", '--below "ND=', '--limit "lod"')


def test_a_value_above_the_range_keeps_its_number():
    table = TABLE.assign(condition=[""] * 23 + ["Present Above Quantification Limit"])
    assert bounds(table, censored="condition", limit="lod")[-1] == [23.25, np.inf]


def test_a_non_detect_without_a_limit_is_named():
    table = marked("ND").assign(z=TABLE["z"].mask(SMALL))
    dataset, reporter = read(table, censored="condition")
    assert len(dataset.observations) == 16
    assert said(reporter.warnings, "8 rows left out", "limit is not given", '--limit "lod"')


def test_what_is_not_understood_is_said():
    assert said(read(marked("NN"), censored="condition")[1].warnings, "'NN'", "measurements")
    assert said(read(TABLE, limit="lod")[1].warnings, "--limit has no effect", "--censored")
    assert said(read(TABLE, below=("Supressed=5",))[1].warnings, "no 'supressed'")
    with pytest.raises(InputError, match=r"no column 'mark' \(--censored\)"):
        read(TABLE, censored="mark")
    for entry in ("Suppressed", "10", "Suppressed=few"):
        with pytest.raises(InputError, match=f"TEXT=NUMBER.*'{entry}'"):
            read(TABLE, below=(entry,))


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        ("state", "ND", "SD"),
        ("area", "U", "R"),
        ("lod_flag", "U", ""),
        ("z_flag", "Y", "N"),
        ("lod", 1, 1),
    ],
)
def test_other_columns_are_not_taken_for_marks(name, yes, no):
    assert not read(marked(yes, no, name))[1].warnings


@pytest.mark.parametrize("word", ["Suppressed", "*", "-", "..", ": c", "n/a", "-1", ""])
def test_a_word_for_a_small_count(tmp_path, capsys, word):
    table = COUNTS.assign(z=COUNTS["z"].astype(str).mask(COUNTS["z"] < 10, word))
    table.to_csv(path := tmp_path / "in.csv", index=False)
    assert bounds(path, family="poisson", below=(f"{word.upper()}=10",)) == WITHHELD
    if word != "-1":
        assert said(read(path, family="poisson")[1].warnings, "10 rows left out", "--below", "=10")
    options = ["--value=z", "--time=date", f"--crs={UTM}", "--family=poisson"]
    assert main(["check", str(path), *options, "--below", f"{word}=10"]) == 0
    assert "24 of 24 rows" in capsys.readouterr().out


def test_mostly_withheld_counts_are_refused_with_the_cure():
    table = COUNTS.assign(z=COUNTS["z"].astype(str).mask(COUNTS["z"] < 20, "Suppressed"))
    with pytest.raises(InputError, match='--below "Suppressed=20"'):
        read(table, family="poisson")


def test_a_filter_sees_the_limits():
    table = marked("ND").assign(z=TABLE["z"].mask(SMALL))
    assert bounds(table, censored="condition", limit="lod", where="z < 12") == BOUNDS[:12].tolist()
    table = COUNTS.assign(z=COUNTS["z"].astype(str).mask(COUNTS["z"] < 10, "-"))
    assert bounds(table, family="poisson", below=("-=10",), where="z < 16") == WITHHELD[:16]


def test_a_second_table_needs_no_marks():
    other = TABLE[["x", "y", "date", "z"]].assign(date="2021-03-16")
    found = bounds(marked("ND"), censored="condition", limit="lod", also=(other,))
    assert found == BOUNDS.tolist() + [[z, z] for z in TABLE["z"]]
