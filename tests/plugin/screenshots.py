"""Retakes the pictures in docs/images: python -m tests.plugin.screenshots"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tests.plugin.desktop import Desktop
from tests.shared_data import DATA, ROOT

IMAGES = ROOT / "docs" / "images"
# The pages that the journeys on real data export, and their names in the gallery.
GALLERY = {
    "glasgow_respiratory": {
        "districts_5_2011": "districts",
        "districts_exceedance_5_2011": "probability",
        "districts_sheet": "years",
    },
    "noaa_tmax": {
        "estimate_15_1993-07-15": "day",
        "estimate_sheet": "forecast",
        "trend": "trend",
        "time_above": "time-above",
        "hot_spot": "hot-spots",
    },
}
OF_PICTURES = {
    "own_scales": "own-scales",
    "places_times_above": "days-above",
    "design": "design",
    "places_trend": "county-trends",
}
GALLERY_PIXELS = 760


def shrink(source, target, pixels):
    image = Image.open(source).convert("RGB")
    image.thumbnail((pixels, pixels), Image.Resampling.LANCZOS)
    target.parent.mkdir(exist_ok=True)
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        target, optimize=True
    )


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
                qgis.run("pictures", example, folder, IMAGES)
            qgis.run("driver", "new_project")
            qgis.run("pictures", "ohio_lung", DATA / "ohio_lung", folder)
            for page, short in OF_PICTURES.items():
                shrink(folder / f"{page}.png", IMAGES / "gallery" / f"{short}.png", GALLERY_PIXELS)
            for name, pages in GALLERY.items():
                qgis.run("driver", "new_project")
                qgis.run("real_data", name, DATA / name, folder)
                for page, short in pages.items():
                    shrink(
                        folder / f"{page}.png", IMAGES / "gallery" / f"{short}.png", GALLERY_PIXELS
                    )
        finally:
            qgis.close()


if __name__ == "__main__":
    main()
