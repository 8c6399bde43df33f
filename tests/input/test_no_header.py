"""A table with no header row reads like its twin with one, and loses no row."""

import zipfile

import pandas as pd
import pytest

import stpde_engine
from stpde_engine.core.errors import InputError
from tests.input.samples import UTM, assert_twins, counts, read, read_areal, readings, said

TABLE = readings()
NAMES = tuple(TABLE)
CLEAN = read(TABLE)[0]


def text(rows=TABLE, **options):
    return rows.to_csv(**{"header": False, "index": False, "lineterminator": "\n"} | options)


FORMS = {
    "commas": text(),
    "spaces": text(sep=" "),
    "spaces and decimal commas": text(sep=" ", decimal=","),
    "aligned": TABLE.to_string(header=False, index=False),
    "semicolons": text(sep=";", decimal=","),
    "trailing tabs": text(sep="\t").replace("\n", "\t\n"),
    "comments": "# made by hand\n# in 2021\n\n" + text(),
    "declared separator": "sep=|\n" + text(sep="|"),
    "a header after all": "Survey\n" + text(header=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_text_table(tmp_path, form):
    (path := tmp_path / "in.txt").write_text(FORMS[form])
    dataset, reporter = read(path, columns=NAMES)
    assert_twins(dataset, CLEAN)
    assert len(dataset.rows) == 24 and not reporter.warnings


def test_a_workbook_a_zip_and_a_data_frame(tmp_path):
    TABLE.to_excel(tmp_path / "in.xlsx", header=False, index=False)
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        archive.writestr("a.csv", text(TABLE[:9]))
        archive.writestr("b.csv", text(TABLE[9:]))
    for source in (tmp_path / "in.xlsx", tmp_path / "in.zip", pd.DataFrame(TABLE.to_numpy())):
        assert_twins(read(source, columns=NAMES)[0], CLEAN)
    assert said(read(TABLE, columns=tuple("abcd"))[1].warnings, "--columns was not used")


def test_a_first_row_with_a_gap_is_no_title(tmp_path):
    (path := tmp_path / "in.csv").write_text(text(TABLE.assign(z=TABLE["z"].shift())))
    assert said(read(path, columns=NAMES)[1].warnings, "'z' is missing (row 1)")


def test_an_id_with_a_hash_is_no_comment(tmp_path):
    (path := tmp_path / "in.csv").write_text(text(TABLE.rename(index="#{}".format), index=True))
    assert_twins(read(path, columns=("id", *NAMES))[0], CLEAN)


def test_the_names_are_not_for_the_stations(tmp_path):
    rows = TABLE.assign(id=range(24))
    (tmp_path / "in.csv").write_text(text(rows[["id", "date", "z"]]))
    (stations := tmp_path / "at.csv").write_text(text(rows[["x", "y", "id"]], header=True))
    dataset, _ = read(tmp_path / "in.csv", columns=("id", "date", "z"), stations=stations, id="id")
    assert_twins(dataset, CLEAN)


@pytest.mark.parametrize("options", [{}, {"value": None}, {"value": None, "events": True}])
def test_the_error_names_the_option(tmp_path, options):
    (path := tmp_path / "in.csv").write_text(text())
    with pytest.raises(InputError, match=r"no header row.*--columns"):
        read(path, **options)
    path.write_text(text(counts(), sep=" "))
    with pytest.raises(InputError, match=r"no header row.*--columns"):
        read_areal(path)


@pytest.mark.parametrize("names", [NAMES[1:], (*NAMES, "depth")])
def test_too_few_or_too_many_names(tmp_path, names):
    (path := tmp_path / "in.csv").write_text(text())
    with pytest.raises(InputError, match=rf"{len(names)} names, but in\.csv has 4 columns"):
        read(path, columns=names)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fit_and_predict_from_python(tmp_path):
    (path := tmp_path / "in.csv").write_text(text())
    model = stpde_engine.fit(path, columns="x,y,date,z", value="z", time="date", crs=UTM)
    found = model.predict(path, columns="x,y,date,z")
    assert found["estimate"].tolist() == pytest.approx(model.predict(TABLE)["estimate"].tolist())
