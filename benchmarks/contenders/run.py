"""Runs one Python contender on a task's folder.

The function fits, and returns a predictor and any figures of its own. Imports and reading the
task's files are not timed, for any contender.
"""

import gc
import json
import time
from importlib import import_module
from pathlib import Path

import pandas as pd
import shapely


def run(contender: str, settings: str, task_folder: str) -> None:
    module, name = contender.split(".")
    function = getattr(import_module(f"{__package__}.{module}"), name)
    folder = Path(task_folder)
    train, test = pd.read_csv(folder / "train.csv"), pd.read_csv(folder / "test.csv")
    task = json.loads((folder / "task.json").read_text())
    task["outline"] = shapely.from_wkt(task["outline"])
    task["areas"] = {name: shapely.from_wkt(text) for name, text in task["areas"].items()}

    gc.collect()  # what loading left behind
    start = time.perf_counter()
    predict, figures = function(train, task, **json.loads(settings))
    fitted = time.perf_counter()
    predicted = predict(test)
    figures = {"fit": fitted - start, "seconds": time.perf_counter() - start, **figures}

    pd.DataFrame(predicted).to_csv(folder / "predicted.csv", index=False)
    pd.DataFrame([figures]).to_csv(folder / "figures.csv", index=False)
