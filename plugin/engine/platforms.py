"""What differs between Linux, macOS and Windows, as functions of plain text."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import PurePath, PurePosixPath, PureWindowsPath

# Settled releases first: the newest Python is the last to get wheels.
MINOR_VERSIONS = (13, 12, 11, 14, 15)
QGIS_VARIABLES = frozenset(
    {
        "PYTHONHOME",
        "PYTHONPATH",
        "PYTHONEXECUTABLE",
        "PYTHONSTARTUP",
        "__PYVENV_LAUNCHER__",
        "VIRTUAL_ENV",
        "PROJ_LIB",
        "PROJ_DATA",
        "GDAL_DATA",
        "GDAL_DRIVER_PATH",
        "GDAL_PAM_PROXY_DIR",
        "GDAL_FILENAME_IS_UTF8",
    }
)
DARWIN_OF_MACOS_14 = 23
SEARCH_PATHS = ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FRAMEWORK_PATH")


def _path(platform: str, text: str) -> PurePath:
    return PureWindowsPath(text) if platform == "win32" else PurePosixPath(text)


def _separator(platform: str) -> str:
    return ";" if platform == "win32" else ":"


def _foreign_entries(platform: str, environment: Mapping[str, str], name: str) -> list[str]:
    """The folders of a search path that are not QGIS's own."""
    osgeo = environment.get("OSGEO4W_ROOT")

    def belongs_to_qgis(entry: str) -> bool:
        path = _path(platform, entry)
        if osgeo and path.is_relative_to(_path(platform, osgeo)):
            return True
        return any(part.lower().startswith(("qgis", "osgeo4w")) for part in path.parts)

    entries = environment.get(name, "").split(_separator(platform))
    return [entry for entry in entries if entry and not belongs_to_qgis(entry)]


def child_environment(platform: str, environment: Mapping[str, str], python: str) -> dict[str, str]:
    """The environment for another Python, which must not see QGIS's Python, PROJ or GDAL.

    `python` is the interpreter's own file, not a link to it.
    """
    child = {name: text for name, text in environment.items() if name not in QGIS_VARIABLES}
    for name in SEARCH_PATHS:
        entries = _foreign_entries(platform, environment, name)
        if name == "PATH" and platform == "win32":  # where a conda environment keeps its DLLs
            entries.insert(0, str(_path(platform, python).parent / "Library" / "bin"))
        child.pop(name, None)
        if entries:
            child[name] = _separator(platform).join(entries)
    own = {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1", "PYTHONSAFEPATH": "1"}
    return child | own | {"STPDE_CALLER": "qgis"}


def needs_intel_python(platform: str, kernel_release: str, kernel_version: str) -> bool:
    """netCDF4 has no wheel for Apple Silicon before macOS 14, but its Intel one runs in Rosetta.

    The kernel names the real processor even when QGIS itself runs in Rosetta.
    """
    if platform != "darwin" or "ARM64" not in kernel_version:
        return False
    return int(kernel_release.partition(".")[0]) < DARWIN_OF_MACOS_14


def environment_pythons(platform: str, folder: str) -> list[str]:
    """Where the interpreter is in a virtual environment (first) or a conda one."""
    places = ["Scripts/python.exe", "python.exe"] if platform == "win32" else ["bin/python"]
    return [str(_path(platform, folder) / place) for place in places]


def base_pythons(
    platform: str, environment: Mapping[str, str], prefix: str, *, intel: bool = False
) -> list[str]:
    """Where a Python may be, best first. `prefix` is that of QGIS's own Python.

    sys.executable is of no use: on Windows and macOS it is QGIS itself.
    """
    on_path = [_path(platform, entry) for entry in _foreign_entries(platform, environment, "PATH")]
    own = _path(platform, prefix)
    if platform == "win32":
        found = _windows_pythons(environment, on_path, own)
    else:
        folders = [own / "bin", *on_path]
        if platform == "darwin":  # an app started from the Finder has a bare PATH
            framework = PurePosixPath("/Library/Frameworks/Python.framework/Versions")
            installed = [framework / f"3.{minor}" / "bin" for minor in MINOR_VERSIONS]
            brewed = [PurePosixPath("/opt/homebrew/bin"), PurePosixPath("/usr/local/bin")]
            # Apple's /usr/bin/python3 is a stub that opens an installer. The Python in QGIS's app
            # refuses to load any wheel that QGIS's makers did not sign.
            folders = [
                folder
                for folder in [*installed, *brewed, *folders]
                if str(folder) != "/usr/bin" and ".app/" not in str(folder)
            ]
        names = [*(f"python3.{minor}" for minor in MINOR_VERSIONS), "python3"]
        found = [folder / name for folder in folders for name in names]
        if intel:  # python.org's installer adds these
            found = [path.with_name(f"{path.name}-intel64") for path in found] + found
    return list(dict.fromkeys(map(str, found)))


def _windows_pythons(
    environment: Mapping[str, str], on_path: list[PurePath], own: PurePath
) -> list[PurePath]:
    local = PureWindowsPath(environment.get("LOCALAPPDATA", "C:\\"))
    shared = PureWindowsPath(environment.get("PROGRAMFILES", "C:\\Program Files"))
    folders: list[PurePath] = []
    for minor in MINOR_VERSIONS:
        folders.append(local / "Programs" / "Python" / f"Python3{minor}")
        folders.append(local / "Python" / f"pythoncore-3.{minor}-64")
        folders.append(shared / f"Python3{minor}")
    # The python.exe in WindowsApps may be a stub that opens the Store.
    folders += [folder for folder in on_path if folder.name.lower() != "windowsapps"]
    # QGIS's own comes last, as it may not find its DLLs without QGIS's PATH.
    launcher = PureWindowsPath(environment.get("SYSTEMROOT", "C:\\Windows")) / "py.exe"
    return [*(folder / "python.exe" for folder in folders), launcher, own / "python.exe"]


def how_to_get_python(platform: str, *, intel: bool = False) -> str:
    if intel:
        return (
            "Before macOS 14 it must run as an Intel program. Install Python 3.13 from python.org, "
            "and Rosetta (in Terminal: softwareupdate --install-rosetta), then try again."
        )
    if platform in ("win32", "darwin"):
        return "Install Python 3.13 from python.org with its default options, then try again."
    return (
        "Install it with the system's package manager (on Debian and Ubuntu, the package "
        "python3-venv), then try again."
    )
