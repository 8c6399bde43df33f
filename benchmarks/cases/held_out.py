"""Real data: error on held-out rows, and time, beside the peers."""

from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd

from ..bench import GSTAT, Bench, in_python, mgcv
from ..report import Report, Target, contest_table, markdown, shown
from . import splits

FIT, KRIGE, COMPARE = (
    in_python(f"stpde {command}", "ours.model", command=command)
    for command in ("fit", "krige", "compare")
)
ESTIMATE = in_python("stpde fit, no standard errors", "ours.estimate")
_TENSOR = 'bam(z ~ te(x, y, t, d = c(2, 1), bs = c("tp", "cr"), k = c({}, {})), discrete = TRUE)'
_BAM_NOAA = mgcv("mgcv bam, 40 × 30", _TENSOR.format(40, 30))
_BAM_LAKE = mgcv("mgcv bam, 100 × 12", _TENSOR.format(100, 12))
_BAM_FLU = mgcv(
    "mgcv bam",
    'bam(z ~ offset(log(exposure)) + s(t, bs = "cr", k = 200) + s(x, y, k = 130)'
    ' + ti(x, y, t, d = c(2, 1), bs = c("tp", "cr"), k = c(25, 60)), poisson, discrete = TRUE)',
)
_GSTOOLS = in_python("GSTools, each time alone", "gstools_kriging.each_time")


def stations(bench: Bench) -> Report:
    plain = in_python("inverse distance, power 4", "plain.inverse_distance", power=4)
    peers = [_BAM_NOAA, GSTAT, _GSTOOLS, plain]
    results = bench.contest([splits.stations(bench)], [ESTIMATE, FIT, KRIGE, COMPARE, *peers])
    estimate, fit, krige, compare, bam, gstat = (results.iloc[i] for i in range(6))
    targets = [
        Target("stations: bam's fitting time over stpde's", bam.fit / estimate.fit, least=10),
        Target("stations: fit's RMSE over bam's", fit.error / bam.error, most=1),
        Target("stations: fit's RMSE over gstat's", fit.error / gstat.error, most=1.05),
        Target("stations: gstat's time over krige's", gstat.seconds / krige.seconds, least=5),
        Target("stations: compare's RMSE", compare.error, most=2.434),
        Target("stations: fit's coverage", fit.coverage, 0.9, 0.98),
        Target("stations: compare's coverage", compare.coverage, 0.9, 0.98),
    ]
    return Report("NOAA July, a fifth of the stations held out", contest_table(results), targets)


def day(bench: Bench) -> Report:
    peers = [_BAM_NOAA, GSTAT, in_python("linear in time", "plain.linear_in_time")]
    results = bench.contest([splits.day(bench)], [FIT, KRIGE, COMPARE, *peers])
    fit, _, compare, bam, gstat = results["error"][:5]
    targets = [
        Target(
            "day: fit's RMSE over the better of bam's and gstat's",
            fit / np.minimum(bam, gstat),
            most=1.05,
        ),
        Target("day: compare's RMSE", compare, most=round(1.01 * 3.969, 3)),
    ]
    return Report("NOAA July, the 14th held out", contest_table(results), targets)


def lake(bench: Bench) -> Report:
    plain = in_python("inverse distance, power 3", "plain.inverse_distance", power=3)
    contenders = [ESTIMATE, FIT, KRIGE, COMPARE, _BAM_LAKE, _GSTOOLS, plain]
    results = bench.contest([splits.lake(bench)], contenders)
    estimate, fit, _, compare, bam = (results.iloc[i] for i in range(5))
    targets = [
        Target("lake: bam's fitting time over stpde's", bam.fit / estimate.fit, least=2),
        Target("lake: fit's RMSE over bam's", fit.error / bam.error, most=1),
        Target("lake: fit's RMSE", fit.error, most=0.315),
        Target("lake: compare's RMSE", compare.error, most=0.308),
        Target("lake: fit's coverage", fit.coverage, 0.9, 0.98),
        Target("lake: compare's coverage", compare.coverage, 0.9, 0.98),
    ]
    return Report("Lake Victoria 2006, clouds held out", contest_table(results), targets)


def flu(bench: Bench) -> Report:
    baseline = in_python("week times district", "plain.week_times_district")
    results = bench.contest([splits.flu(bench)], [ESTIMATE, _BAM_FLU, baseline])
    fit, bam, plain = (results.iloc[i] for i in range(3))
    targets = [
        Target("flu: bam's fitting time over stpde's", bam.fit / fit.fit, least=1),
        Target("flu: fit's deviance over the plain rate's", fit.error / plain.error, most=1),
    ]
    table = contest_table(results, "mean deviance")
    return Report("Influenza, 416 weeks, a tenth of the rows held out", table, targets)


def whole_command(bench: Bench) -> Report:
    folder = bench.real_data("noaa_tmax")
    words = [folder / "observations.csv", "--value", "tmax_f", "--time", "date"]
    words += ["--domain", folder / "domain.gpkg"]
    figures = {
        f"stpde {name}, whole command": bench.command("July", name, *words)
        for name in ("fit", "krige")
    }
    bam = bench.contest([splits.july(bench)], [_BAM_NOAA]).iloc[0]
    figures[f"{_BAM_NOAA.name}, fit alone"] = {"seconds": bam.fit, "cpu": bam.cpu, "peak": bam.peak}
    results = pd.DataFrame(figures).T.reindex(
        columns=["seconds", "cpu", "peak", "error", "coverage"]
    )
    ratio = bam.fit / results["seconds"].iloc[0]
    target = Target("July: bam's fit alone over the whole fit command", ratio, least=2)
    return Report(
        "NOAA July, with standard errors and all outputs", contest_table(results), [target]
    )


def direct(bench: Bench) -> Report:
    task = splits.july(bench)
    side = 1.12 * (task.outline.area / (100 if bench.small else 1100)) ** 0.5  # for so many nodes
    task = replace(task, options={"lambda_space": 1e-3, "lambda_time": 1e-5, "mesh_size": side})
    solvers = [
        in_python("stpde's solver", "solvers.one_fit", direct=False),
        in_python("sparse direct solve", "solvers.one_fit", direct=True),
    ]
    results = bench.contest([task], solvers)
    rows = [
        [
            str(name),
            shown(row.get("unknowns", nan), ",.0f"),
            shown(row.seconds, ".2f"),
            shown(row.peak / 1e6, ".0f"),
            shown(row.get("residual", nan), ".7f"),
        ]
        for name, row in results.iterrows()
    ]
    table = markdown(["method", "unknowns", "time, s", "peak, MB", "RMS residual"], rows)
    whole = results.iloc[1] / results.iloc[0]
    targets = [
        Target("July: a direct solve's time over the solver's", whole.seconds, least=100),
        Target("July: their residuals' difference", abs(whole.get("residual", nan) - 1), most=1e-6),
    ]
    return Report("NOAA July, one fit at fixed smoothing", table, targets)


def rules(bench: Bench) -> Report:
    """Each rule for smoothing, on every real data set."""
    names = ("reml", "blocks", "gcv")
    contenders = [in_python(f"stpde {name}", "ours.estimate", selection=name) for name in names]
    rows = []
    for split in splits.FOR_RULES:
        task = split(bench)
        results = bench.contest([task], contenders, timed=False)
        cells = [
            f"{shown(r.error, '#.4g')} ({shown(r.seconds, '.1f')} s)" for _, r in results.iterrows()
        ]
        rows.append([task.name, *cells])
    return Report("Rules for smoothing: held-out error and time", markdown(["data", *names], rows))
