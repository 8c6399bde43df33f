"""Runs the chosen cases, and prints their tables as Markdown."""

import argparse
import os
import platform
import sys
from collections.abc import Callable
from pathlib import Path

from .bench import CORES, HERE, Bench
from .cases import answers, cliffs, decisions, held_out, network, scale, scoreboard, simulations
from .report import Report

GROUPS: dict[str, dict[str, Callable[[Bench], Report]]] = {
    "peers": {
        "scoreboard": scoreboard.scoreboard,
        "speed": scoreboard.speed,
        "cokriging": held_out.cokriging,
        "horseshoe": simulations.horseshoe_in_time,
    },
    "models": {
        "stations": held_out.new_stations,
        "compare": held_out.compare,
        "families": held_out.families,
    },
    "published": {"rules": held_out.rules, "direct": held_out.direct},
    "scale": {
        "scaling": scale.scaling,
        "sweep": cliffs.sweep,
        "cliffs": cliffs.cliffs,
        "commands": scale.commands,
        "million": scale.million,
        "cube": scale.cube,
        "network": network.network,
    },
    "answers": {"summaries": answers.summaries, "decisions": decisions.decisions},
    "simulations": {
        "gaussian": simulations.gaussian,
        "gamma": simulations.gamma,
        "counts": simulations.counts,
    },
}
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}


def main() -> None:
    names, bench = _parse()
    bench.work.mkdir(parents=True, exist_ok=True)
    size = " Small sizes." if bench.small else ""
    print(f"{CORES} cores, {platform.machine()}, Python {platform.python_version()}.{size}")
    for name in names:
        try:
            report = CASES[name](bench)
        except FileNotFoundError as error:
            print(f"Skipped {name}: {error}", file=sys.stderr)
            continue
        print(f"\n### {report.title}\n\n{report.table}", flush=True)


def _parse() -> tuple[list[str], Bench]:
    listed = "; ".join(f"{name} ({', '.join(group)})" for name, group in GROUPS.items())
    data = os.environ.get("STPDE_DATA", HERE.parents[1] / "shared" / "data")
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", default=["peers"], help=f"cases or groups, by default peers: {listed}")
    add("--data", type=Path, default=data, help="the folder of the real data sets")
    add("--work", type=Path, default=HERE.parent / "out" / "benchmarks", help="a scratch folder")
    add(
        "--repeats",
        type=int,
        help="of each simulation: by default 100, and 5 for horseshoe and the timed races",
    )
    add("--keep", choices=["none", "peers", "all"], default="none", help="results to reuse")
    add("--only", default="", metavar="TEXT", help="run the methods whose names contain this")
    add("--small", action="store_true", help="shrink the scale cases, to check that they run")
    options = vars(parser.parse_args())
    names = [case for name in options.pop("cases") for case in GROUPS.get(name, [name])]
    if unknown := sorted(set(names) - set(CASES)):
        parser.error(f"no case {unknown[0]!r}: choose from {listed}")
    folders = {name: options[name].resolve() for name in ("data", "work")}
    return names, Bench(**options | folders)


main()
