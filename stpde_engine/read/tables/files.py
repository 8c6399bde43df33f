"""Opening whatever the user gave as a table: the one place that tells formats apart."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...core.errors import InputError
from ...core.reporter import Reporter
from ...options.tables import FormatOptions
from ..names import name_key
from ..source import Source
from .archive import read_archive
from .cells import distinct_names
from .delimited import read_delimited
from .netcdf import read_stations
from .suffixes import ARROW, LAYERS, TEXT, WORKBOOKS
from .table import Table
from .vector import frame_table, read_arrow, read_vector

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PACKERS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
_PLACEHOLDER = re.compile(r"(field|column|v|x)?\d+")
_WKT_NAMES = ("wkt", "geometry", "geom", "thegeom", "wktgeom", "shape")


def open_table(
    given: Any,
    option: str,
    formats: FormatOptions,
    reporter: Reporter,
    wanted: str | None = None,
    dimensions: tuple[int, ...] = (),
) -> Table:
    """Read a path, a data frame or shapes.

    The `wanted` column and the `dimensions` of the shapes help to find the layer and the header.
    """
    if isinstance(given, pd.DataFrame | pd.Series | shapely.Geometry):
        table = frame_table(given, f"the data frame of {option}", formats, reporter)
    else:
        source = Source.of(given, option)
        try:
            table = _Request(wanted, dimensions, formats).file(source, reporter)
        except (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{source.name} ({option}) cannot be read: {error}") from None
    if not len(table):
        raise InputError(f"{table.name} has no rows.")
    if formats.columns:
        _name_columns(table, formats.columns)
    if table.geometry is not None and shapely.is_missing(table.geometry).all():
        table.geometry = None
    if table.geometry is None:
        table.geometry = _shapes_from_text(table)
    return table


@dataclass(frozen=True)
class _Request:
    wanted: str | None
    dimensions: tuple[int, ...]
    formats: FormatOptions

    def file(self, source: Source, reporter: Reporter) -> Table:
        path, suffix = str(source.path), source.path.suffix.lower()
        if source.is_netcdf:
            return read_stations(source, self.wanted, self.formats, reporter)
        if suffix in ARROW:
            return read_arrow(source, self.formats, reporter)
        if suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                member, of_shapes = partial(self._member, archive), bool(self.dimensions)
                return read_archive(
                    archive, source, self.wanted, member, reporter, of_shapes=of_shapes
                )
        if suffix in _PACKERS and not source.path.stem.lower().endswith(LAYERS):
            data = _PACKERS[suffix].decompress(source.path.read_bytes())
            return self._cells(data, source, reporter)
        if suffix in TEXT + WORKBOOKS and source.path.is_file() and not _is_mapinfo(source):
            return self._cells(source.path.read_bytes(), source, reporter)
        return self._layer(f"/vsigzip/{path}" if suffix == ".gz" else path, source, reporter)

    def _member(
        self, archive: zipfile.ZipFile, member: str, source: Source, reporter: Reporter
    ) -> Table:
        suffix = PurePosixPath(member).suffix.lower()
        if suffix in (*LAYERS, ".dbf"):
            return self._layer(f"/vsizip/{archive.filename}/{member}", source, reporter)
        if suffix in TEXT + WORKBOOKS:
            return self._cells(archive.read(member), source, reporter)
        with TemporaryDirectory() as folder:  # the other formats' libraries want a real file
            return self.file(replace(source, path=Path(archive.extract(member, folder))), reporter)

    def _layer(self, path: str, source: Source, reporter: Reporter) -> Table:
        return read_vector(path, source, self.wanted, self.dimensions, self.formats, reporter)

    def _cells(self, data: bytes, source: Source, reporter: Reporter) -> Table:
        if data.startswith(_WORKBOOK_STARTS):
            from .workbook import read_workbook

            return read_workbook(data, source, self.wanted, self.formats, reporter)
        return read_delimited(data, source.name, self.wanted, self.formats, reporter)


def _is_mapinfo(source: Source) -> bool:
    return source.path.suffix.lower() == ".tab" and source.path.with_suffix(".map").exists()


def _name_columns(table: Table, names: tuple[str, ...]) -> None:
    """For a layer or a data frame, to which another program gave names such as field_1."""
    if set(map(name_key, names)) <= set(map(name_key, table.frame)):
        return
    unnamed = all(_PLACEHOLDER.fullmatch(name_key(column)) for column in table.frame)
    if unnamed and len(names) == table.frame.shape[1]:
        titles, table.repeated_names = distinct_names(names)
        table.frame = table.frame.set_axis(titles, axis=1)
    else:
        table.reporter.warn(f"{table.name} has names for its columns, so --columns was not used.")


def _shapes_from_text(table: Table) -> np.ndarray | None:
    """The shapes in a column of WKT, which then stops being a column."""
    for column in table.frame:
        if name_key(column) in _WKT_NAMES:
            codes, texts = table.texts(column)
            shapes = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
            if not shapely.is_missing(shapes).all():
                table.frame = table.frame.drop(columns=column)
                return shapes[codes]
    return None
