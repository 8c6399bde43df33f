"""The logic for Windows and macOS, which is all that can be tried of them here."""

from plugin.engine import platforms
from plugin.engine.process import kill_tree_command, start_options

QGIS = r"C:\Program Files\QGIS 3.22.16"
WINDOWS = {
    "OSGEO4W_ROOT": r"C:\PROGRA~1\QG1234~1.16",
    "PATH": ";".join(
        [
            r"c:\progra~1\qg1234~1.16\bin",
            rf"{QGIS}\apps\Qt5\bin",
            r"C:\Windows\system32",
            r"C:\Users\Zoë\AppData\Local\Microsoft\WindowsApps",
            r"D:\tools\python",
        ]
    ),
    "PYTHONHOME": rf"{QGIS}\apps\Python39",
    "PROJ_LIB": rf"{QGIS}\share\proj",
    "GDAL_DRIVER_PATH": rf"{QGIS}\bin\gdalplugins",
    "LOCALAPPDATA": r"C:\Users\Zoë\AppData\Local",
    "SYSTEMROOT": r"C:\Windows",
    "HTTPS_PROXY": "http://proxy.example.org:8080",
}
APP = "/Applications/QGIS-LTR.app/Contents/MacOS"
MACOS = {
    "PATH": f"{APP}/bin:/usr/bin:/bin",
    "DYLD_LIBRARY_PATH": f"{APP}/lib",
    "PYTHONHOME": APP,
    "PYTHONEXECUTABLE": f"{APP}/QGIS",
}


def test_the_child_on_windows_sees_nothing_of_qgis():
    child = platforms.child_environment("win32", WINDOWS, r"E:\conda\stpde\python.exe")
    assert child["PATH"].split(";")[:2] == [r"E:\conda\stpde\Library\bin", r"C:\Windows\system32"]
    assert not {"PYTHONHOME", "PROJ_LIB", "GDAL_DRIVER_PATH"} & child.keys()
    assert child["HTTPS_PROXY"] == WINDOWS["HTTPS_PROXY"] and child["PYTHONUTF8"] == "1"


def test_the_child_on_macos_sees_nothing_of_qgis():
    child = platforms.child_environment("darwin", MACOS, "/opt/homebrew/bin/python3")
    assert child["PATH"] == "/usr/bin:/bin" and not any(APP in text for text in child.values())


def test_windows_prefers_a_python_of_its_own_and_avoids_the_store():
    found = platforms.base_pythons("win32", WINDOWS, rf"{QGIS}\apps\Python39")
    assert found[0] == r"C:\Users\Zoë\AppData\Local\Programs\Python\Python313\python.exe"
    assert found[-3:] == [
        r"D:\tools\python\python.exe",
        r"C:\Windows\py.exe",
        rf"{QGIS}\apps\Python39\python.exe",
    ]
    assert not any("WindowsApps" in path for path in found)


def test_macos_looks_beyond_its_bare_path_and_avoids_apples_stub():
    found = platforms.base_pythons("darwin", MACOS, APP)
    assert found[0] == "/Library/Frameworks/Python.framework/Versions/3.13/bin/python3.13"
    assert "/opt/homebrew/bin/python3.12" in found
    assert "/usr/bin/python3" not in found


def test_macos_takes_qgis_s_own_python_only_from_outside_an_app():
    for prefix in (APP, "/Applications/QGIS.app/Contents/Frameworks"):
        assert not any("QGIS" in path for path in platforms.base_pythons("darwin", MACOS, prefix))
    assert "/opt/conda/bin/python3" in platforms.base_pythons("darwin", MACOS, "/opt/conda")


def test_apple_silicon_before_macos_14_gets_an_intel_python():
    kernel = "Darwin Kernel Version {0}: root:xnu/RELEASE_{1}"
    needs = {
        (release, chip): platforms.needs_intel_python(
            "darwin", release, kernel.format(release, chip)
        )
        for release in ("22.6.0", "23.0.0")
        for chip in ("ARM64_T8103", "X86_64")
    }
    assert [machine for machine, intel in needs.items() if intel] == [("22.6.0", "ARM64_T8103")]
    assert platforms.base_pythons("darwin", MACOS, APP, intel=True)[0].endswith("3.13-intel64")
    assert "Rosetta" in platforms.how_to_get_python("darwin", intel=True)


def test_advice_suits_the_system():
    for system in ("win32", "darwin"):
        assert "python.org" in platforms.how_to_get_python(system)
    assert "python3-venv" in platforms.how_to_get_python("linux")


def test_the_interpreter_of_an_environment():
    assert platforms.environment_pythons("win32", "C:/my env") == [
        r"C:\my env\Scripts\python.exe",
        r"C:\my env\python.exe",
    ]
    assert platforms.environment_pythons("darwin", "/my env") == ["/my env/bin/python"]


def test_windows_opens_no_console_and_kills_the_whole_tree():
    assert start_options("win32") == {"creationflags": 0x08000000}
    assert kill_tree_command(7, WINDOWS) == [
        r"C:\Windows\System32\taskkill.exe",
        "/PID",
        "7",
        "/T",
        "/F",
    ]
