"""The published simulations on the horseshoe, whose unit is taken as a kilometre."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from stpde_engine.core.arrays import Floats
from stpde_engine.demo import horseshoe

from ..bench import Bench, Contender, mgcv
from ..report import Report, Target, contest_table, markdown, means, shown
from ..task import Task
from .held_out import ESTIMATE, FIT

OUTLINE = shapely.transform(horseshoe.outline(), lambda xy: 1000 * xy)
_TENSOR = 'te(x, y, t, d = c(2, 1), bs = c("{}", "cr"), k = c({}, 5){})'
_SOAP = " + ".join(_TENSOR.format(kind, 20, ", xt = list(film, NULL)") for kind in ("sf", "sw"))


def horseshoe_in_time(bench: Bench) -> Report:
    tasks = _repeats(bench, _without_covariate, 5)
    by_gam = mgcv("soap film, by gam", f'gam(z ~ {_SOAP}, knots = knots, method = "REML")')
    results = means(bench.contest(tasks, [ESTIMATE, *_in_time("z ~"), by_gam]))
    fit, soap = results.iloc[0], results.iloc[2]
    targets = [
        Target("horseshoe: soap film's fitting time over stpde's", soap.fit / fit.fit, least=20),
        Target("horseshoe: fit's RMSE over soap film's", fit.error / soap.error, most=1),
    ]
    return Report("The horseshoe in space and time", contest_table(results), targets)


def gaussian(bench: Bench) -> Report:
    runs = bench.contest(_repeats(bench, _gaussian), _in_time("z ~ w +"), timed=False)
    return _study("Gaussian", runs, {"w": 1})


def gamma(bench: Bench) -> Report:
    call = 'gam(z ~ v + w + s(x, y, {}), Gamma, method = "REML"{})'
    contenders = [
        FIT,
        mgcv("soap film", call.format('bs = "so", k = 20, xt = film', ", knots = knots")),
        mgcv("thin plate", call.format("k = 60", "")),
    ]
    runs = bench.contest(_repeats(bench, _gamma), contenders, timed=False)
    return _study("gamma", runs, {"v": -0.4, "w": 0.3})


def counts(bench: Bench) -> Report:
    runs = bench.contest(_repeats(bench, _counts), [FIT], timed=False)
    mean, _, coverage = _recovery(runs, "w", 5)
    targets = [
        Target("areal Poisson: the coefficient's bias, %", 100 * (mean / 5 - 1), -1, 1),
        Target("areal Poisson: the coefficient's coverage", coverage, 0.9, 0.98),
    ]
    return replace(_study("areal Poisson", runs, {"w": 5}), targets=targets)


def _in_time(start: str) -> list[Contender]:
    return [
        FIT,
        mgcv("soap film", f"bam({start} {_SOAP}, knots = knots)"),
        mgcv("thin plate", f"bam({start} {_TENSOR.format('tp', 60, '')}, discrete = TRUE)"),
    ]


def _without_covariate(rng: np.random.Generator) -> Task:
    train = _rows(*horseshoe.at_every_time(horseshoe.random_places(200, rng)))
    train["z"] += rng.normal(0, 0.5, len(train))
    test = _rows(*horseshoe.at_every_time(horseshoe.lattice(0.1)))
    return Task("horseshoe", train, test, OUTLINE, truth=True)


def _gaussian(rng: np.random.Generator) -> Task:
    task = _without_covariate(rng)
    w = rng.normal(size=len(task.train))
    train, test = task.train.assign(w=w, z=task.train["z"] + w), task.test.assign(w=0.0)
    return Task("gaussian", train, test, OUTLINE, {"covariates": ["w"]}, truth=True)


def _gamma(rng: np.random.Generator) -> Task:
    def with_mean(xy: Floats, v: Floats | float, w: Floats | float) -> pd.DataFrame:
        rows = _rows(xy).assign(v=v, w=w)
        return rows.assign(z=-1 / (-(rows["z"] + 10) / 8 - 0.4 * v + 0.3 * w))

    train = with_mean(
        horseshoe.random_places(200, rng), rng.beta(1.5, 2, 200), 1 + rng.beta(3, 2, 200)
    )
    train["z"] *= rng.gamma(10, 1 / 10, len(train))
    options = {"covariates": ["v", "w"], "family": "gamma", "link": "negative_inverse"}
    test = with_mean(horseshoe.lattice(0.1), 3 / 7, 1.6)
    return Task("gamma", train, test, OUTLINE, options, truth=True)


def _counts(rng: np.random.Generator) -> Task:
    centres, fine = horseshoe.lattice(0.215), horseshoe.lattice(0.01)
    cells = shapely.voronoi_polygons(
        shapely.multipoints(1000 * centres), extend_to=OUTLINE, ordered=True
    )
    areas = shapely.intersection(shapely.get_parts(cells), OUTLINE)
    area = KDTree(centres).query(fine)[1]
    field = np.bincount(area, horseshoe.truth(fine) / 4) / np.bincount(area)
    rows = pd.DataFrame({"id": np.arange(len(areas)), "w": rng.beta(2, 2, len(areas))})
    train = rows.assign(z=rng.poisson(np.exp(field + 5 * rows["w"])))
    test = rows.assign(w=0.5, z=np.exp(field + 2.5))
    options = {"covariates": ["w"], "family": "poisson"}
    return Task("counts", train, test, OUTLINE, options, dict(enumerate(areas)), truth=True)


def _rows(xy: Floats, time: Floats | None = None) -> pd.DataFrame:
    rows = pd.DataFrame((1000 * xy).round(3), columns=["x", "y"])
    if time is None:
        return rows.assign(z=horseshoe.truth(xy))
    return rows.assign(t=time, z=horseshoe.truth(xy, time))


def _repeats(
    bench: Bench, design: Callable[[np.random.Generator], Task], usual: int = 100
) -> list[Task]:
    return [design(np.random.default_rng(seed)) for seed in range(bench.repeats or usual)]


def _recovery(runs: pd.DataFrame, name: str, true: float) -> tuple[float, float, float]:
    """A coefficient's mean estimate, its spread, and how often its 95% interval held the truth."""
    estimate, error = runs.reindex(columns=[f"{name}_estimate", f"{name}_std_error"]).to_numpy().T
    covered = np.where(np.isnan(estimate), np.nan, np.abs(estimate - true) <= 1.96 * error)
    return estimate.mean(), pd.Series(estimate).std(skipna=False), covered.mean()


def _study(kind: str, runs: pd.DataFrame, coefficients: dict[str, float]) -> Report:
    header = ["method", "repeats", "field RMSE", "field coverage"]
    header += [f"{name} = {true:g}: mean, sd, coverage" for name, true in coefficients.items()]
    rows, errors = [], []
    for method, every in runs.groupby(level=0, sort=False):
        done = every[every["error"].notna()] if every["error"].notna().any() else every
        errors.append(done["error"].mean())
        found = [_recovery(done, name, true) for name, true in coefficients.items()]
        rows.append(
            [
                str(method),
                f"{done['error'].count()} of {len(every)}",
                shown(errors[-1], "#.3g"),
                shown(done["coverage"].mean(), ".1%"),
                *(", ".join(map(shown, figures, (".3f", ".3f", ".0%"))) for figures in found),
            ]
        )
    ratio = errors[0] / np.min(errors[1:] or np.nan)
    target = Target(f"{kind}: fit's field RMSE over the best peer's", ratio, most=1)
    return Report(f"Simulation: {kind} data", markdown(header, rows), [target])
