"""A zip of many tables reads like the one table that they were cut from."""

import shutil

import pandas as pd
import pytest

from stpde_engine.core.errors import InputError
from tests.input.samples import UTM, as_points, assert_twins, read, readings, said

TABLE = readings()
CLEAN = read(TABLE)[0]
DAYS = dict(iter(TABLE.groupby("date")))
WRITERS = {
    **dict.fromkeys(("csv", "txt", "csv.gz"), lambda rows, path: rows.to_csv(path, index=False)),
    "dat": lambda rows, path: rows.to_csv(path, index=False, sep=";", decimal=","),
    "xlsx": lambda rows, path: rows.to_excel(path, index=False),
    "parquet": lambda rows, path: rows.to_parquet(path, index=False),
    "nc": lambda rows, path: rows.reset_index(drop=True).to_xarray().to_netcdf(path),
    **dict.fromkeys(("shp", "gpkg", "geojson"), lambda rows, path: as_points(rows).to_file(path)),
}


def zipped(tmp_path, tables, **texts):
    """`tables` by file name, and `texts` by the name with _ for its dot."""
    folder = tmp_path / "files"
    for name, rows in tables.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        WRITERS[name.partition(".")[2]](rows, folder / name)
    for name, text in texts.items():
        (folder / name.replace("_", ".")).write_text(text)
    return shutil.make_archive(tmp_path / "in", "zip", folder)


def daily(kind="csv"):
    return {f"{date}.{kind}": rows for date, rows in DAYS.items()}


@pytest.mark.parametrize("kind", WRITERS)
def test_tables_of_any_format_are_stacked(tmp_path, kind):
    tables = {f"{date}/day.{kind}": rows for date, rows in DAYS.items()}
    dataset, reporter = read(zipped(tmp_path, tables, LICENSE="Free,\nbut as is."), crs=UTM)
    assert_twins(dataset, CLEAN)
    assert not reporter.warnings
    assert dataset.rows["source_file"].unique().tolist() == list(tables)


def test_tables_that_were_saved_differently(tmp_path):
    a, b, c, d, *rest = DAYS.values()
    tables = {
        "a.csv": a,
        "b.dat": b[["z", "date", "y", "x"]].rename(columns=str.upper),
        "c.xlsx": c.assign(date=pd.to_datetime(c["date"])),
        "d.parquet": d,
        "e.txt": pd.concat(rest),
        "f.csv": a[:0],
    }
    assert_twins(read(zipped(tmp_path, tables))[0], CLEAN)


def test_layers_in_different_crss(tmp_path):
    (folder := tmp_path / "files").mkdir()
    as_points(TABLE[:9]).to_file(folder / "a.gpkg")
    as_points(TABLE[9:]).to_crs(4326).to_file(folder / "b.gpkg")
    assert_twins(read(shutil.make_archive(tmp_path / "in", "zip", folder))[0], CLEAN)


def test_a_message_names_the_file_of_its_row(tmp_path):
    tables = {"a.csv": TABLE[:9], "b.csv": TABLE[9:].assign(z=TABLE["z"].mask(TABLE.index == 11))}
    assert said(read(zipped(tmp_path, tables))[1].warnings, "missing", "(row 4 of b.csv)")


def test_a_file_with_other_columns_is_named(tmp_path):
    tables = daily() | {"late.csv": TABLE.rename(columns={"z": "result"})}
    path = zipped(tmp_path, tables, readme_txt="z: height\nz height in metres")
    dataset, reporter = read(path)
    assert_twins(dataset, CLEAN)
    assert said(reporter.warnings, "1 file left out", "late.csv")
    assert len(read(f"{path}|layername=2021-03-11.csv")[0].observations) == 4
    assert len(read(path, where="source_file != 2021-03-11.csv")[0].observations) == 20


@pytest.mark.parametrize(
    ("tables", "texts", "message"),
    [
        ({"late.csv": TABLE.assign(depth=1)}, {}, r"late\.csv differ in the columns 'depth'"),
        ({"2021-03-10.xlsx": DAYS["2021-03-10"]}, {}, "the same table"),
        ({}, {"late_csv": 'x,y,date,z\n1,2,"3,4\n'}, r"in\.zip, late\.csv: row 2 opens a quote"),
    ],
)
def test_a_zip_that_cannot_be_stacked_says_why(tmp_path, tables, texts, message):
    with pytest.raises(InputError, match=message):
        read(zipped(tmp_path, daily() | tables, **texts))
