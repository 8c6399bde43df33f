import shutil
import subprocess
import sys
from pathlib import Path

from tests.shared_data import ROOT


def test_the_import_rules_catch_breaches(tmp_path):
    for name in ("stpde_engine", "plugin", "scripts"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "plugin" / "stray.py").write_text("import numpy")
    (tmp_path / "stpde_engine" / "core" / "stray.py").write_text("from ..mesh import build")
    linter = Path(sys.executable).with_name("lint-imports")
    done = subprocess.run([linter], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "plugin.stray imports numpy" in done.stdout
    assert "Data flows one way BROKEN" in done.stdout
