import gzip
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from stpde_engine.core import limits
from stpde_engine.core.errors import InputError
from tests.input.samples import as_points, assert_twins, read, readings, said

TABLE = readings()
CSV = TABLE.to_csv(index=False, lineterminator="\n")
GERMAN = TABLE.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)
CLEAN = read(TABLE)[0]


def saved(tmp_path, content, name="data.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def grouped(thousands, decimal, **options):
    marks = str.maketrans({",": thousands, ".": decimal})
    texts = {name: TABLE[name].map("{:,.2f}".format).str.translate(marks) for name in "xyz"}
    return TABLE.assign(**texts).to_csv(index=False, **options)


FORMS = {
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "old Mac line ends": CSV.replace("\n", "\r"),
    "doubled carriage returns": CSV.replace("\n", "\r\r\n"),
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "aligned with spaces": TABLE.to_string(index=False),
    "declared separator": "sep=|\n" + CSV.replace(",", "|"),
    "title": "Survey of 2021, north, south, east\n\n" + CSV,
    "padded title": "Survey;;;\n;;;\n" + GERMAN,
    "comments": "# made by hand\n# x, y in metres\n" + CSV,
    "empty rows": CSV.replace("\n", "\n\n,,,\n  \n", 3) + "\n\n",
    "trailing separators": CSV.replace("\n", ",,\n"),
    "index column": TABLE.to_csv(),
    "case and spaces in names": " X , Y,DATE ,Z\n" + BODY,
    "spaces around cells": CSV.replace(",", " , "),
    "all quoted": TABLE.to_csv(index=False, quoting=1),
    "thousands": grouped(",", "."),
    "German thousands": grouped(".", ",", sep=";"),
    "French thousands": grouped("\u202f", ",", sep=";"),
    "units in the cells": TABLE.assign(z=TABLE["z"].map("{} °C".format)).to_csv(index=False),
    "currency before the sign": TABLE.assign(z=TABLE["z"].map("${}".format)).to_csv(index=False),
    "full-width digits": CSV.replace("7", "\uff17"),
    "padding with nulls": CSV.replace("\n", "\0\n"),
    "typeset minus": CSV.replace(",-", ",−"),
    "line break in a cell": TABLE.assign(remark="two\nlines; here").to_csv(index=False),
    "shuffled": TABLE.sample(frac=1, random_state=1).to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_text_table_reads_like_its_clean_twin(tmp_path, form):
    dataset, reporter = read(saved(tmp_path, FORMS[form]))
    assert_twins(dataset, CLEAN)
    assert len(dataset.rows) == len(TABLE)
    assert not reporter.warnings


def test_packed_tables_and_foreign_paths(tmp_path):
    assert_twins(read(saved(tmp_path, gzip.compress(CSV.encode()), "é 湖.CSV.gz"))[0], CLEAN)
    with zipfile.ZipFile(tmp_path / "данные.zip", "w") as archive:
        archive.writestr("folder/data.csv", GERMAN)
        archive.writestr("__MACOSX/folder/._data.csv", "junk")
        archive.writestr("readme.txt", "about")
    assert_twins(read(tmp_path / "данные.zip")[0], CLEAN)


def test_code_pages(tmp_path):
    western = saved(tmp_path, CSV.replace(",z", ",Höhe").encode("cp1252"))
    dataset, reporter = read(western, value="höhe")
    assert_twins(dataset, CLEAN)
    assert said(reporter.warnings, "cp1252", "--encoding")
    pasted = f"Größe é ü\n{CSV}".replace(",z", ",Höhe").encode().replace("é".encode(), b"\xe9")
    assert_twins(read(saved(tmp_path, pasted), value="höhe")[0], CLEAN)
    cyrillic = saved(tmp_path, CSV.replace(",z", ",высота").encode("cp1251"))
    assert_twins(read(cyrillic, value="высота", encoding="cp1251")[0], CLEAN)


@pytest.mark.parametrize("encoding", ["cp1250", "cp850", "shift_jis"])
@pytest.mark.parametrize("end", ["", " "], ids=["even", "odd"])
def test_ids_in_another_code_page_stay_apart(tmp_path, encoding, end):
    names = {"cp1250": "ŹŤťź", "cp850": "üìÅÉ", "shift_jis": "東京大阪"}[encoding]
    text = TABLE.assign(site=list(names) * 6).to_csv(index=False) + end
    dataset, reporter = read(saved(tmp_path, text.encode(encoding)))
    assert_twins(dataset, CLEAN)
    assert dataset.rows["site"].nunique() == 4 and said(reporter.warnings, "--encoding")


def test_workbook_with_a_title_real_dates_and_other_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    dated = TABLE.assign(date=pd.to_datetime(TABLE["date"]))
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["a survey", "of 2021"]}).to_excel(book, sheet_name="notes")
        dated.to_excel(book, sheet_name="data", index=False, startrow=3, startcol=1)
        book.sheets["data"]["A1"] = "Survey"
    assert_twins(read(path)[0], CLEAN)

    with pd.ExcelWriter(path, mode="a") as book:
        dated.head(10).to_excel(book, sheet_name="copy", index=False)
    with pytest.raises(InputError, match=r"more than one sheet: data, copy.*layername=data"):
        read(path)
    assert len(read(f"{path}|layername=copy")[0].observations) == 10


@pytest.mark.parametrize("word", ["", "NA", "NULL", "null", "N/A", "#N/A", "NaN", " "])
def test_missing_values_are_counted_with_their_rows(tmp_path, word):
    table = TABLE.astype({"z": object})
    table.loc[2, "z"] = word
    dataset, reporter = read(saved(tmp_path, "Title\n" + table.to_csv(index=False)))
    assert_twins(dataset, read(TABLE.drop(2))[0])
    assert dataset.reasons[2] == "'z' is missing"
    assert list(dataset.used[:3]) == [0, 1, 3]
    assert said(reporter.warnings, "1 row left out", "(row 5)")


def test_a_likely_code_is_warned_of_until_declared():
    table = TABLE.assign(z=TABLE["z"].mask(TABLE.index == 4, -9999))
    assert said(read(table)[1].warnings, "-9999", "row 5", "--nodata")
    dataset, reporter = read(table, nodata=("-9999",))
    assert_twins(dataset, read(TABLE.drop(4))[0])
    assert not said(reporter.warnings, "looks like a code")
    assert not read(TABLE.assign(z=TABLE["z"].mask(TABLE.index == 4, 999)))[1].warnings


def test_a_declared_code_is_missing_however_it_is_written():
    table = TABLE.assign(z=["-9999,0", *TABLE["z"][1:].astype(str)])
    assert read(table, nodata=("-9999",))[0].reasons[0] == "'z' is missing"


def test_text_among_numbers_is_reported_with_its_rows(tmp_path):
    table = TABLE.astype({"z": object})
    table.loc[[1, 7], "z"] = "trace"
    dataset, reporter = read(saved(tmp_path, table.to_csv(index=False)))
    assert said(reporter.warnings, "rows 3, 9", "'trace'", "--nodata")
    assert len(dataset.observations) == len(TABLE) - 2
    assert dataset.rows["z"][1] == "trace"


def test_a_footer_and_a_row_of_units_are_left_out(tmp_path):
    text = f"{HEADER}\nm,m,day,mm\n{BODY},,Total,12.5\nSource: a survey\n"
    dataset, _ = read(saved(tmp_path, text))
    assert_twins(dataset, CLEAN)
    assert (dataset.reasons != "").sum() == 3


@pytest.mark.parametrize(
    ("mark", "as_decimal", "as_group"), [(",", "comma", "point"), (".", "point", "comma")]
)
def test_a_mark_that_could_be_either_is_asked_about(tmp_path, mark, as_decimal, as_group):
    table = TABLE.astype({"x": int, "y": int}).assign(z=[f"1{mark}{200 + i}" for i in TABLE.index])
    path = saved(tmp_path, table.to_csv(index=False, sep=";"))
    with pytest.raises(InputError, match="--decimal"):
        read(path)
    assert read(path, decimal=as_decimal)[0].observations.value[0] == 1.2
    assert read(path, decimal=as_group)[0].observations.value[0] == 1200


def test_other_columns_settle_the_mark(tmp_path):
    table = TABLE.assign(z=np.arange(len(TABLE)) / 1000 + 1.201)
    path = saved(tmp_path, table.to_csv(index=False, sep=";", decimal=",", float_format="%.3f"))
    assert read(path)[0].observations.value[0] == 1.201
    table = TABLE.assign(z=[f"1,{201 + row}" for row in TABLE.index])
    dataset, reporter = read(saved(tmp_path, table.to_csv(index=False)))
    assert dataset.observations.value[0] == 1201
    assert said(reporter.warnings, "1,201", "--decimal")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "has no rows"),
        ("\n".join(CSV.split("\n")[:3]), "Too few rows"),
        (GERMAN.replace(";", ","), "row 2 has more cells than the header"),
        (CSV + '1,2,"2021-03-10,4\n', "row 26 opens a quote"),
        (CSV.replace("date,z", "date,zz"), "no column 'z'.*Did you mean 'zz'"),
        (CSV.replace("x,y", "a,b"), "Give --x and --y"),
        (TABLE.assign(w=1).to_csv(index=False).replace(",w", ",z"), "more than one column named"),
        (TABLE.assign(z="high").to_csv(index=False), "'z' does not hold numbers"),
        (bytes(range(256)), "not a text table"),
        (b"PK\x03\x04 broken", "cannot be opened as a workbook"),
    ],
    ids=lambda given: given[:20] if len(given) < 40 else "",
)
def test_a_table_that_cannot_be_used_says_why(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, content))


def test_a_missing_or_damaged_file(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.csv .* does not exist"):
        read(tmp_path / "nowhere.csv")
    for name in ("cut.csv.gz", "cut.zip", "cut.gpkg"):
        with pytest.raises(InputError, match=f"{name}.* cannot be read"):
            read(saved(tmp_path, gzip.compress(CSV.encode())[:60], name))


def test_the_row_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", replace(limits.ROWS, most=10))
    as_points(TABLE).to_file(tmp_path / "points.gpkg")
    for source in (saved(tmp_path, CSV), TABLE, tmp_path / "points.gpkg"):
        with pytest.raises(InputError, match=r"limit is 10.*memory"):
            read(source)


def test_a_data_frame_is_not_changed():
    table = TABLE.assign(z=TABLE["z"].astype(str)).set_index("date")
    before = table.copy()
    assert_twins(read(table)[0], CLEAN)
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("z > 0", "z > 0"),
        ("Z<=-10.5 AND date >= 2021-03-12", "z <= -10.5 and date >= '2021-03-12'"),
        ("\"gear type\" = 'Net and line'", "`gear type` == 'net and line'"),
        ("gear type != trawl", "`gear type` != 'trawl'"),
    ],
)
def test_the_row_filter(where, expected):
    table = TABLE.assign(**{"gear type": ["trawl", "net and line"] * 12})
    dataset, reporter = read(table, where=where)
    assert list(dataset.used) == list(table.query(expected).index)
    assert said(reporter.notes, f"keeps {len(dataset.used)} of 24 rows")
    assert set(dataset.reasons) == {"", "it does not pass the row filter"}


def test_the_row_filter_warns_of_a_comma_that_could_set_off_thousands():
    assert said(read(TABLE, where="z < 1,000")[1].warnings, "1,000 was read as 1.")
    assert not read(TABLE, where="z < 0,125")[1].warnings


@pytest.mark.parametrize("where", ["z", "z > 0 or z < 0", "z * 2 > 1", "z > 1e9", "z > high"])
def test_the_row_filter_takes_comparisons_only(where):
    with pytest.raises(InputError, match="--where"):
        read(TABLE, where=where)
