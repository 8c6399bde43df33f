"""Retakes the pictures in docs/images: python -m tests.plugin.screenshots"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.plugin.desktop import Desktop
from tests.shared_data import ROOT


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "temporary").mkdir()
        os.environ["TMPDIR"] = str(folder / "temporary")  # QGIS marks the layers in there
        subprocess.run([sys.executable, ROOT / "build.py", "--out", folder / "a.zip"], check=True)
        qgis = Desktop(folder / "home")
        try:
            qgis.run("driver", "install", folder / "a.zip")
            qgis.run("driver", "adopt_engine", sys.executable)
            for example in ("points", "areas"):
                qgis.run("pictures", example, folder, ROOT / "docs" / "images")
        finally:
            qgis.close()


if __name__ == "__main__":
    main()
