"""Build the QGIS plugin's zip. Needs only the standard library."""

import argparse
import configparser
import hashlib
import inspect
import io
import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

from stpde_engine.options.jobs import COMMANDS, JOB_FORMAT, Command
from stpde_engine.options.outputs import MapOptions

ROOT = Path(__file__).resolve().parent
ADDRESSES = ("author", "email", "homepage", "repository", "tracker")
# The heading of each class of advanced options in the Processing dialog, by a word of its name.
TOPICS = {
    "Columns and covariates": ("Column", "Count", "Target"),
    "Places": ("Coordinate", "Place"),
    "How the table is written": ("Row", "Format", "Layout", "Shape"),
    "Region and mesh": ("Outline", "Mesh", "Network"),
    "Boundary conditions": ("Boundary",),
    "Flow and anisotropy": ("Physics",),
    "Terms and seasons": ("Term",),
    "Smoothing": ("Smoothing",),
    "Kriging": ("Covariance", "Kriging", "Variogram"),
    "Validation": ("Fold", "Compare", "Validate"),
    "Maps": ("Grid", "Map", "Label", "Summar", "Unmapped"),
    "Computing": ("Worker",),
}
# These are declared among the columns, which are too many for one topic.
SOURCES = ("also", "also_measured", "source", "reference", "population")


def read_folder(folder: str) -> dict[str, bytes]:
    """The files below a folder, by their path within it, without caches and hidden files."""
    found = {}
    for path in sorted((ROOT / folder).rglob("*")):
        inner = path.relative_to(ROOT / folder)
        if path.is_file() and not any(part.startswith((".", "__pycache")) for part in inner.parts):
            found[inner.as_posix()] = path.read_bytes()
    return found


def below(folder: str, files: dict[str, bytes]) -> dict[str, bytes]:
    return {f"{folder}/{name}": content for name, content in files.items()}


def engine_source() -> dict[str, bytes]:
    """What pip needs to install the engine."""
    top = {name: (ROOT / name).read_bytes() for name in ("pyproject.toml", "README.md", "LICENSE")}
    return top | below("stpde_engine", read_folder("stpde_engine"))


def topic(name: str, command: Command) -> str:
    if name in SOURCES:
        return "Other sources"
    classes = (base for group in command.groups for base in group.__mro__)
    declarer = next(base for base in classes if name in inspect.get_annotations(base)).__name__
    titles = (title for title, words in TOPICS.items() if declarer.lstrip("_").startswith(words))
    return next(titles, "Further options")


def describe(command: Command) -> dict[str, Any]:
    options = [
        {"name": option.name, "default": option.default, **asdict(option.declaration)}
        | {"topic": topic(option.name, command)}
        for option in command.options.values()
    ]
    return {
        "label": command.label,
        "help": command.help,
        "fits_model": MapOptions in command.groups,
        "options": options,
    }


def engine_description(source: dict[str, bytes]) -> bytes:
    """The commands and options from which the plugin makes its Processing algorithms."""
    fingerprint = hashlib.sha256()
    for name, content in source.items():
        if name != "README.md":
            fingerprint.update(name.encode() + content)
    description = {
        # A number: the plugin repository takes a long hexadecimal string for a leaked secret.
        "fingerprint": int.from_bytes(fingerprint.digest()[:6]),
        "job_format": JOB_FORMAT,
        "commands": {name: describe(command) for name, command in COMMANDS.items()},
    }
    return json.dumps(description, indent=1).encode()


def metadata(addresses: dict[str, str]) -> bytes:
    parser = configparser.ConfigParser(interpolation=None)
    parser.optionxform = str  # type: ignore[assignment,method-assign]  # keys keep their case
    parser.read(ROOT / "metadata.txt", encoding="utf-8")
    parser["general"].update(addresses)
    text = io.StringIO()
    parser.write(text, space_around_delimiters=False)
    return text.getvalue().encode()


def build(target: Path, addresses: dict[str, str]) -> None:
    source = engine_source()
    files = {
        **read_folder("plugin"),
        **below("resources", read_folder("resources")),
        **below("bundled", source),
        **{f"manual/{page.name}": page.read_bytes() for page in sorted(ROOT.glob("docs/*.md"))},
        "engine.json": engine_description(source),
        "metadata.txt": metadata(addresses),
        "LICENSE": source["LICENSE"],
    }
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in below("stpde", files).items():
            entry = zipfile.ZipInfo(name)  # with no date, so the same source gives the same zip
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "dist" / "stpde.zip")
    for name in ADDRESSES:
        parser.add_argument(f"--{name}", help=f"replaces the {name} in metadata.txt")
    given = vars(parser.parse_args())
    build(given["out"], {name: given[name] for name in ADDRESSES if given[name]})
    print(given["out"])


if __name__ == "__main__":
    main()
