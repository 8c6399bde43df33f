"""Tables in a zip: one that is named, or all that have the same columns, such as one a month."""

import zipfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from ...coordinates.crs import same_crs
from ...coordinates.shapes import transform_shapes
from ...core.arrays import Shapes
from ...core.errors import InputError
from ...core.reporter import Reporter
from ...core.wording import count, some
from ..names import name_key
from ..source import NETCDF_SUFFIXES, Source
from . import suffixes
from .cells import whole_numbers_as_integers
from .table import Table, check_rows

_PROSE = (".txt", "")  # may be a table, or the licence
_TABLES = {*suffixes.TEXT, *suffixes.WORKBOOKS, *suffixes.ARROW, *NETCDF_SUFFIXES, *suffixes.PACKED}

Opener = Callable[[str, Source, Reporter], Table]  # from a member, and what messages call it


def read_archive(
    archive: zipfile.ZipFile,
    source: Source,
    wanted: str | None,
    open_member: Opener,
    reporter: Reporter,
    *,
    of_shapes: bool,
) -> Table:
    """A zip `of_shapes` is never stacked: its layers are mostly one region at several levels."""
    members = _members(archive)
    suitable = [name for name in members if _suffix(name) not in _PROSE]
    suitable = suitable or [name for name in members if _suffix(name)] or members
    if of_shapes:
        suitable = [name for name in suitable if _suffix(name) in suffixes.LAYERS] or suitable
    many = len(suitable) > 1 or sum(_suffix(name) == ".txt" for name in members) > 1
    if many and source.layer is None and not of_shapes:
        return _read_all(members, source, wanted, open_member, reporter)
    named = {name_key(spelling) for name in members for spelling in _spellings(name)}
    if len(suitable) == 1 and (source.layer is None or name_key(source.layer) not in named):
        return open_member(suitable[0], source, reporter)  # any layer name is for that file
    member = source.choose(members, suitable, "file", reporter)
    return open_member(member, replace(source, layer=None), reporter)


def _members(archive: zipfile.ZipFile) -> list[str]:
    paths = [
        PurePosixPath(name)
        for name in archive.namelist()
        if "__MACOSX" not in name and not name.endswith("/")
    ]
    databases = {path.parent for path in paths if path.parent.suffix == ".gdb"}
    shapefiles = {path.with_suffix("") for path in paths if path.suffix.lower() == ".shp"}

    def is_table(path: PurePosixPath) -> bool:
        if path.parent in databases or path.name.startswith((".", "~$")):
            return False
        if path.suffix.lower() == ".dbf":
            return path.with_suffix("") not in shapefiles
        return path.suffix.lower() in (*_TABLES, *suffixes.LAYERS)

    return sorted(map(str, {*filter(is_table, paths), *databases}))


def _suffix(member: str) -> str:
    return PurePosixPath(member).suffix.lower()


def _spellings(member: str) -> tuple[str, ...]:
    return member, PurePosixPath(member).name


def _read_all(
    members: list[str], source: Source, wanted: str | None, open_member: Opener, reporter: Reporter
) -> Table:
    tables: dict[str, Table] = {}
    faults: dict[str, InputError] = {}
    rows = 0
    for member in members:
        try:
            tables[member] = open_member(member, Source(source.path / member), Reporter())
        except InputError as fault:
            faults[member] = InputError(f"In {source.name}, {fault}")
        else:
            check_rows(rows := rows + len(tables[member]))
    if not tables:
        raise faults[min(faults, key=lambda member: _suffix(member) in _PROSE)]
    chosen = _alike(tables, source, wanted)
    # Another file of the same kind may be one more month, and must not be lost in silence.
    kinds = set(map(_suffix, chosen))
    passed_over = [name for name in members if name not in chosen and _suffix(name) in kinds]
    found = wanted and name_key(wanted) in map(name_key, tables[chosen[0]].frame)
    for member in faults:
        if _suffix(member) not in _PROSE and (member in passed_over or not found):
            raise faults[member]
    if passed_over:
        reporter.warn(
            f"{source.name}: {count(len(passed_over), 'file')} left out, with no table like that "
            f"in {chosen[0]}: {some(passed_over)}."
        )
    reporter.note(f"Of {source.name}, this was read as one table: {some(chosen)}.")
    for member in chosen:
        _pass_on(tables[member].reporter, reporter)
    if len(chosen) == 1:
        return replace(tables[chosen[0]], name=source.name, reporter=reporter)
    return _stacked({member: tables[member] for member in chosen}, source.name, reporter)


def _pass_on(heard: Reporter, reporter: Reporter) -> None:
    for note in heard.notes:
        reporter.note(note)
    for warning in heard.warnings:
        reporter.warn(warning)


def _alike(tables: dict[str, Table], source: Source, wanted: str | None) -> list[str]:
    """The members of the only set of columns that fits."""
    groups: dict[frozenset[str], list[str]] = defaultdict(list)
    for member, table in tables.items():
        groups[frozenset(map(name_key, table.frame))].append(member)
    # A lone text is the read-me, even if it names the wanted column.
    data = [c for c, names in groups.items() if len(names) > 1 or _suffix(names[0]) not in _PROSE]
    data = data or list(groups)
    fitting = [columns for columns in data if wanted and name_key(wanted) in columns] or data
    first = groups[fitting[0]]
    name_one = f'Name one, as in "{source.name}|layername={first[0]}"'
    if len(fitting) > 1:
        pair = first[0], groups[fitting[1]][0]
        odd = fitting[0] ^ fitting[1]
        columns = some(f"'{c}'" for name in pair for c in tables[name].frame if name_key(c) in odd)
        raise InputError(
            f"{source.name} has more than one file, and {' and '.join(pair)} differ in the "
            f"columns {columns}. {name_one}, or give them the same columns."
        )
    stems = pd.Index([PurePosixPath(member).stem for member in first])
    for stem in stems[stems.duplicated()].unique():
        twins = [member for member, own in zip(first, stems, strict=True) if own == stem]
        if len(set(map(_suffix, twins))) > 1:
            raise InputError(
                f"{source.name} has more than one file that seems to hold the same table: "
                f"{some(twins)}. {name_one}."
            )
    return first


def _stacked(tables: dict[str, Table], name: str, reporter: Reporter) -> Table:
    """One table, with a column that says which file each row is from."""
    parts = list(tables.values())
    spelled = {name_key(column): column for column in reversed(list(parts[0].frame))}
    frames = [
        part.frame.rename(columns=lambda c: c if c in parts[0].frame else spelled[name_key(c)])
        for part in parts
    ]
    frame = pd.concat([one for one in frames if len(one)] or frames, ignore_index=True)
    whole_numbers_as_integers(frame)
    file_column = "source_file"
    while name_key(file_column) in spelled:
        file_column += "s"
    frame[file_column] = np.repeat(np.array(list(tables), dtype=object), list(map(len, parts)))
    marks = {part.decimal for part in parts} - {None}
    placed = next((part for part in parts if part.geometry is not None), None)
    return Table(
        name,
        frame,
        np.concatenate([part.lines for part in parts]),
        parts[0].formats,
        reporter,
        None if placed is None else np.concatenate([_shapes(part, placed) for part in parts]),
        None if placed is None else placed.crs,
        decimal="" if len(marks) > 1 else next(iter(marks), None),
        repeated_names=tuple(column for part in parts for column in part.repeated_names),
        file_column=file_column,
    )


def _shapes(table: Table, like: Table) -> Shapes:
    if table.geometry is None:
        return np.full(len(table), None)
    if table.crs is None and like.crs is None:
        return table.geometry
    if table.crs is None or like.crs is None:
        raise InputError(f"Only one of {like.name} and {table.name} states its CRS. Set both.")
    if same_crs(table.crs, like.crs):
        return table.geometry
    return transform_shapes(table.geometry, table.crs, like.crs)
