"""Setting the engine up, and what can happen to it afterwards."""

import json
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from unittest import TestCase, mock

import sample
from driver import (
    adopt_engine,
    checked_input,
    choose,
    failure_of,
    layer,
    pause,
    project,
    run_and_load,
    window,
)
from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsProcessingFeedback, QgsSettings


@contextmanager
def proxy_settings(**values):
    settings, network = QgsSettings(), QgsNetworkAccessManager.instance()
    for name, value in values.items():
        settings.setValue(f"proxy/{name}", value)
    network.setupDefaultProxyAndCache()
    try:
        yield
    finally:
        settings.remove("proxy")
        network.setupDefaultProxyAndCache()


def test_pip_is_given_the_proxy_of_qgis(folder):
    module = sample.plugin_module("engine.installation")
    real, seen = module.run_python, []

    def instead_of_pip(python, arguments, feedback, on_line=None, variables=None):
        script = "import urllib.request as u; p = u.getproxies(); print(p['https'], p['no']); 1/0"
        return real(python, ["-c", script], feedback, seen.append, variables)

    login = {"proxyUser": "corp\\zoë", "proxyPassword": "p@ss:/1"}
    address = {"proxyType": "HttpProxy", "proxyHost": "proxy.example.org", "proxyPort": "3128"}
    python = sample.plugin_module("algorithms.base").installation().python()
    with (
        proxy_settings(
            proxyEnabled=True, noProxyUrls=["https://in.example.org/a"], **login, **address
        ),
        mock.patch.object(module, "run_python", lambda _, *rest: instead_of_pip(python, *rest)),
        mock.patch.object(module, "_is_suitable", return_value=True),
    ):
        assert "could not be installed" in failure_of("setup", {})
    assert seen[0] == "http://corp%5Czo%C3%AB:p%40ss%3A%2F1@proxy.example.org:3128 in.example.org"
    assert sample.plugin_module("algorithms.proxy").proxy_variables() == {}


def test_an_environment_whose_base_python_went_is_noticed_and_made_again(folder):
    module = sample.plugin_module("engine.installation")
    feedback = QgsProcessingFeedback()
    for links in ("--symlinks", "--copies"):  # the second is how Windows has it
        base = folder / links / "old QGIS" / "python3"
        base.parent.mkdir(parents=True)
        shutil.copy("/usr/bin/python3", base)
        engine = module.Installation(folder / links)
        subprocess.run(
            [base, "-m", "venv", "--without-pip", links, engine.home / "environment"], check=True
        )
        with mock.patch.object(module, "_check"):
            engine.adopt(engine.home / "environment", feedback)
        assert engine.problem() is None
        shutil.rmtree(base.parent)
        assert "QGIS is upgraded" in engine.problem()
    with mock.patch.object(module, "_check"), mock.patch.object(module, "_install"):
        python = engine.build(feedback, {})
    assert engine.problem() is None and subprocess.run([python, "-c", "import pip"]).returncode == 0


def test_an_engine_that_works_stays_until_its_successor_does(folder):
    module, feedback = sample.plugin_module("engine.installation"), QgsProcessingFeedback()
    engine = module.Installation(folder)
    with mock.patch.object(module, "_check"), mock.patch.object(module, "_install"):
        first = engine.build(feedback, {})
    (next(folder.glob("*/lib/*/site-packages")) / "distributed").mkdir()
    for step, failure in (("_install", module.Cancelled), ("_check", module.EngineError)):
        with (
            mock.patch.object(module, "_install"),
            mock.patch.object(module, step, side_effect=failure),
            TestCase().assertRaises(failure),
        ):
            engine.build(feedback, {})
        assert engine.python() == first and subprocess.run([first, "-V"]).returncode == 0
        assert len(list(folder.glob("*/pyvenv.cfg"))) == 1
    with mock.patch.object(module, "_check"), mock.patch.object(module, "_install") as install:
        second = engine.build(feedback, {})
    assert engine.python() == second and subprocess.run([second, "-V"]).returncode == 0
    assert not first.parent.exists() and install.call_args.args[1] == ["dask"]


def test_the_dock_sees_a_set_up_from_the_toolbox(folder):
    record = Path(QgsApplication.qgisSettingsDirPath()) / "stpde" / "engine.json"
    python = json.loads(record.read_text())["python"]
    record.unlink()
    try:
        choose(sample.readings())
        pause(0.1)
        assert window().fit.engine.isVisible()
    finally:
        adopt_engine(python)
    pause(0.1)
    assert not window().fit.engine.isVisible() and window().fit.buttons["run"].isEnabled()
    assert checked_input()[0] == "good"


def test_files_that_another_program_holds_send_the_result_to_a_new_folder(folder):
    """The engine refuses like this on Windows alone, so here a script answers for it."""
    jobs = sample.plugin_module("engine.jobs")
    real = jobs.run_python
    shutil.copytree(sample.open_shared_result(), folder / "out")
    project.clear()
    run_and_load("open", {"FOLDER": str(folder / "out")})

    def engine(python, arguments, *rest):
        if json.loads(Path(arguments[3]).read_text())["options"]["out"] == str(folder / "out"):
            held = [path.readlink() for path in Path("/proc/self/fd").iterdir() if path.exists()]
            held = [path.name for path in held if path.parent == folder / "out"]
            assert set(held) <= {"mesh.nc"}, held  # which QGIS 3.22 never closes
            refusal = {"event": "error", "message": "It is open.", "held": ["estimate.tif"]}
            arguments = ["-c", f"print({json.dumps(refusal)!r})"]
        return real(python, arguments, *rest)

    with mock.patch.object(jobs, "run_python", engine):
        results = run_and_load("fit", sample.job(folder / "out"))
    assert results["OUTPUT"] == str(folder / "out-2") and "out-2" in layer("estimate").source()


def test_a_stale_engine_is_refused_with_the_cure(folder):
    record = Path(QgsApplication.qgisSettingsDirPath()) / "stpde" / "engine.json"
    sound = record.read_text()
    record.write_text(json.dumps(json.loads(sound) | {"fingerprint": "of an earlier zip"}))
    try:
        choose(sample.readings())
        pause(0.1)
        assert window().fit.engine.isVisible() and not window().fit.buttons["run"].isEnabled()
        message = failure_of("fit", sample.job(folder))
        assert "another version" in message and "Set up the engine" in message
    finally:
        record.write_text(sound)


def test_an_environment_without_the_engine_is_refused(folder):
    assert "stpde is not installed there" in failure_of(
        "setup", {"ENVIRONMENT": "/usr/bin/python3"}
    )
    assert "no Python environment" in failure_of("setup", {"ENVIRONMENT": str(folder)})
