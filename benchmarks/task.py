"""One split of one data set, as files that every contender reads alike."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely


@dataclass(frozen=True)
class Task:
    """Rows have x and y in metres, t unless the task is spatial only, and the value z."""

    name: str
    train: pd.DataFrame
    test: pd.DataFrame
    outline: shapely.Geometry
    options: dict[str, Any] = field(default_factory=dict)  # of stpde, such as the family
    areas: dict[int, shapely.Geometry] = field(default_factory=dict)  # by the rows' id
    truth: bool = False  # the test values are the true mean, not noisy observations

    def write(self, folder: Path) -> None:
        self.train.to_csv(folder / "train.csv", index=False)
        self.test.drop(columns="z").to_csv(folder / "test.csv", index=False)
        vertices = pd.DataFrame(shapely.get_coordinates(self.outline), columns=["x", "y"])
        vertices.to_csv(folder / "outline.csv", index=False)
        described = {
            "outline": self.outline.wkt,
            "areas": {str(name): shape.wkt for name, shape in self.areas.items()},
            "options": self.options,
        }
        (folder / "task.json").write_text(json.dumps(described))

    def score(self, predicted: pd.DataFrame) -> dict[str, float]:
        """The error, which is NaN if a row lacks a prediction, and the intervals' coverage."""
        value, estimate = self.test["z"].to_numpy(float), predicted["estimate"].to_numpy(float)
        if self.options.get("family") == "poisson" and not self.truth:
            ratio = np.where(value > 0, value / estimate.clip(1e-300), 1)
            return {"error": float(2 * np.mean(value * np.log(ratio) - value + estimate))}
        if self.options.get("family") == "binomial":
            return {"error": float(-2 * np.log(np.where(value > 0, estimate, 1 - estimate)).mean())}
        scores = {"error": float(np.sqrt(np.mean((value - estimate) ** 2)))}
        ends = ["lower", "upper"] if self.truth else ["pred_lower", "pred_upper"]
        if ends[0] in predicted:
            lower, upper = predicted[ends].to_numpy(float).T
            scores["coverage"] = float(np.mean((lower <= value) & (value <= upper)))
        return scores
