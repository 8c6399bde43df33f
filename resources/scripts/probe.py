"""Run by the engine's Python: ends with a reason unless this environment suits the plugin."""

import json
import sys
from importlib import import_module, metadata
from pathlib import Path

# Those with compiled parts, which are the ones that fail to load.
LIBRARIES = (
    "scipy.linalg",
    "pandas",
    "shapely",
    "pyproj",
    "pyogrio",
    "rasterio",
    "netCDF4",
    "gmsh",
)


def main(description_file: str, wanted_version: str) -> None:
    try:
        version = metadata.version("stpde")
    except metadata.PackageNotFoundError:
        sys.exit("stpde is not installed there")
    if version != wanted_version:
        sys.exit(f"it has stpde {version}, and the plugin needs {wanted_version}")
    known = import_module("stpde_engine.options.jobs").COMMANDS
    wanted = json.loads(Path(description_file).read_text(encoding="utf-8"))["commands"]
    for name, command in wanted.items():
        options = {option["name"] for option in command["options"]}
        if name not in known or not options <= set(known[name].options):
            sys.exit("its stpde is older than the plugin")
    for library in LIBRARIES:
        import_module(library)
    print(f"stpde {version} on Python {sys.version.split()[0]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
