"""Tables as CSV, GeoPackage or GeoJSON, by the ending of the file's name."""

import io
import re
from functools import cache
from pathlib import Path

import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from ..core.errors import InputError
from ..fitted.columns import unused_name

_TEXT_ENDINGS = (".csv", ".csv.gz")
_LAYER_ENDINGS = (".gpkg", ".geojson")
_NO_DATE = "1970-01-01T00:00:00.000Z"  # so that the same job gives the same bytes
_FIELD_TYPES = re.compile(r"bool|int\d|uint(8|16|32)|float(32|64)|datetime|str", re.IGNORECASE)

# A spreadsheet runs a cell that starts like this. Plain numbers are harmless.
_FORMULA = r"\s*[=+\-@]|[\t\r]"
_NUMBER = r"\s*[+-]?[\d.,]*(?:\d[eE][+-]?\d+)?\s*"


class _SearchedOnce(CRS):
    """pyogrio asks each layer for its EPSG code, and PROJ is slow to find that there is none."""

    to_epsg = cache(CRS.to_epsg)


def is_layer(path: Path) -> bool:
    """Whether the file holds geometry. Refuses a format that cannot be written."""
    name = path.name.lower()
    if not name.endswith(_TEXT_ENDINGS + _LAYER_ENDINGS):
        raise InputError(f"Cannot write {path.name}: end its name with .csv, .gpkg or .geojson.")
    return name.endswith(_LAYER_ENDINGS)


def write_table(path: Path, table: pd.DataFrame) -> None:
    if is_layer(path):
        _write_layer(path, table)
    else:
        _write_csv(path, table)


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    table = _without_geometry(table) if isinstance(table, GeoDataFrame) else table.copy()
    for position, dtype in enumerate(table.dtypes):
        cells = table.iloc[:, position]
        if dtype.kind == "O":
            table.isetitem(position, _as_text(cells))
        elif dtype.kind == "f" and _whole(cells.dropna()):
            table.isetitem(position, cells.astype("Int64"))  # an id of 12 must not become 12.0
    table.columns = pd.Index(_as_text(table.columns.to_series()))
    # Quoting follows the line ending, so this one also quotes a lone carriage return.
    packing = {"method": "gzip", "mtime": 0} if path.suffix.lower() == ".gz" else None
    table.to_csv(path, index=False, lineterminator="\r\n", compression=packing)


def _whole(numbers: pd.Series) -> bool:
    return bool(((numbers % 1 == 0) & (numbers.abs() < 2**53)).all())


def _as_text(cells: pd.Series) -> pd.Series:
    """The cells, with an apostrophe before each that a spreadsheet would run."""
    texts = cells.astype("string")
    risky = (texts.str.match(_FORMULA) & ~texts.str.fullmatch(_NUMBER)).fillna(False)
    return texts.mask(risky, "'" + texts)


def _without_geometry(table: GeoDataFrame) -> pd.DataFrame:
    """Points become x and y columns. Other shapes are too long for a cell."""
    plain = pd.DataFrame(table.drop(columns=table.geometry.name))
    shapes = table.geometry.to_numpy()
    names = {str(name).lower() for name in plain.columns}
    if set(shapely.get_type_id(shapes)) - {-1} == {0} and not names & {"x", "y"}:
        shapes = shapes.copy()
        shapes[shapely.is_empty(shapes)] = None
        plain.insert(0, "y", shapely.get_y(shapes))
        plain.insert(0, "x", shapely.get_x(shapes))
    return plain


def _write_layer(path: Path, table: pd.DataFrame) -> None:
    table = _as_fields(table)
    if path.suffix.lower() == ".gpkg":
        for name in table.select_dtypes(["datetime", "datetimetz"]):
            table[name] = pd.to_datetime(table[name], utc=True)  # the standard has no other zone
        names = {name.lower() for name in table.columns}
        options = {
            "driver": "GPKG",
            "use_arrow": True,  # twice as quick; for GeoJSON it would swallow a column OGC_FID
            "dataset_options": {"VERSION": "1.2"},  # GDAL before 3.7 warns about later ones
            "layer_options": {
                "FID": unused_name("fid", names),
                "GEOMETRY_NAME": unused_name("geom", names),
            },
        }
    else:
        # Or GDAL would write a text such as [1] as a list.
        options = {"driver": "GeoJSON", "layer_options": {"AUTODETECT_JSON_STRINGS": "NO"}}
        if isinstance(table, GeoDataFrame) and table.crs and table.crs.geodetic_crs:
            table = table.to_crs(4326)  # the only CRS that GeoJSON has
    layer = path.stem if path.stem[0].isalpha() and not path.stem.startswith("gpkg") else "layer"
    # Through memory: pyogrio reads ! and ; in a path as a URL's, and can miss a full disk.
    content = io.BytesIO()
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _NO_DATE})
    try:
        pyogrio.write_dataframe(table, content, layer=layer, **options)
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
    path.write_bytes(content.getbuffer())


def _as_fields(table: pd.DataFrame) -> pd.DataFrame:
    """The table with names and types that a layer can hold. What it cannot hold becomes text."""
    shapes = table.geometry if isinstance(table, GeoDataFrame) else None
    fields = pd.DataFrame(table if shapes is None else table.drop(columns=shapes.name))
    fields = fields.set_axis(_distinct(list(map(str, fields.columns))), axis="columns")
    for name, cells in fields.items():
        if not _FIELD_TYPES.match(cells.dtype.name):
            fields[name] = _as_field(cells)
    if shapes is None:
        return fields
    name = unused_name("geometry", {name.lower() for name in fields.columns})
    layer = GeoDataFrame(fields.assign(**{name: shapes.array}), geometry=name)
    return layer.set_crs(shapes.crs and _SearchedOnce(shapes.crs), allow_override=True)


def _as_field(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind == "u" and (cells < 2**63).all():
        return cells.astype("Int64")
    if cells.dtype == object:
        cells = cells.map(str, na_action="ignore")  # or bytes would be taken for UTF-8
    return cells.astype("string")


def _distinct(names: list[str]) -> list[str]:
    """Names that differ in more than letter case."""
    taken: dict[str, str] = {}
    for name in names:
        distinct = unused_name(name or "unnamed", taken)
        taken[distinct.lower()] = distinct
    return list(taken.values())
