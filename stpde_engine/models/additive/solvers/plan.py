"""Chooses the solver from the rows' layout, and its knots from the fitted terms."""

from dataclasses import dataclass, replace

import numpy as np

from ....core import limits
from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.lattice import evenly
from ....core.observations import Support
from ....core.pairs import distinct_pairs
from ....core.reporter import Reporter
from ....core.ticks import shares_times
from ....fem.knots import Knots, thinned, with_gaps_filled
from ....fem.sampling import Sampling
from ....options.smoothing import SmoothingOptions
from ..clock import Clock
from ..model import Model
from .method import Method, Name

MOST_DENSE_ROWS = 5000  # whose factor takes a few seconds
_MOST_AT_ONE_TIME = 3000  # with more, a mesh gives the map sooner, and draws in far less memory
_MOST_SITES = 400  # for the filter, whose cost is their cube at each knot
_MOST_GAINS = 70_000_000  # knots times the square of the sites: about 1.7 GB in the filter
_MOST_TABULATED = 12_000_000  # knots times nodes, in the filter, where most cells have no row
_FILLED = 0.1  # of the sites at all the times
# The mesh solver works in modes of time, which cost the cube of the knots.
_MOST_MESH_KNOTS, _MOST_MESH_UNKNOWNS, _MOST_SCATTERED_UNKNOWNS = 1500, 2_000_000, 250_000
_FEWEST_KNOTS, _FINER = 8, 1.25
_SNAPPED_FROM = 300  # of --knots: with so many, the filter may read each row at the nearest
_PIECES, _MOST_PIECES = 4, 2000  # of a memory or a step; and of the period
# Shares by which knots may raise the error: unnoticed by each solver, and without a warning.
_UNNOTICED, _QUIET = {"sites": 0.002, "mesh": 0.02}, 0.025
_ROWS_TRIED = 1000


@dataclass(frozen=True, eq=False)
class Plan:
    name: Name
    most: int  # knots
    given: Floats | None = None  # the knots, if they do not wait for the terms

    @classmethod
    def of(
        cls,
        support: Support,
        clock: Clock,
        nodes: int,
        options: SmoothingOptions,
        *,
        in_open_land: bool,
    ) -> "Plan":
        """In open land, the dense solver has a closed form that follows more than any mesh."""
        limits.KNOTS.check(options.knots or 0, "Set fewer --knots.")
        plan = cls._chosen(support, clock, nodes, options, in_open_land)
        if plan.given is not None:
            if plan.name == "mesh":
                limits.MESH_KNOTS.check(len(plan.given), "Set fewer --knots, or leave it out.")
            limits.UNKNOWNS.check(
                len(plan.given) * nodes, "Set fewer --knots or a larger --mesh-size."
            )
        return plan

    @classmethod
    def for_variables(
        cls, support: Support, clock: Clock, sites: int, options: SmoothingOptions
    ) -> "Plan":
        """The mesh solver holds one value at each node, and so cannot serve."""
        if options.solver == "mesh" or options.knots:
            given = "--knots" if options.knots else "--solver mesh"
            raise InputError(f"--also-measured cannot go with {given}. Leave one out.")
        every, instants = with_gaps_filled(clock.times), (support.end == support.time).all()
        few, most = len(support) <= MOST_DENSE_ROWS, _MOST_GAINS // sites**2
        in_step = instants and len(support) >= _FILLED * sites * len(clock.times)
        if in_step and len(every) <= most and (sites <= _MOST_SITES or not few):
            return cls("sites", len(every), every)
        if few:
            return cls("dense", _MOST_PIECES)
        if instants and sites <= _MOST_SITES:
            return cls("sites", most)
        raise InputError(
            f"--also-measured has {len(support):,} readings in {sites:,} series at "
            f"{len(clock.times):,} times. Past {MOST_DENSE_ROWS:,} readings it takes {_MOST_SITES} "
            "series, or more over a short record. List fewer columns, or average by period."
        )

    @classmethod
    def _chosen(
        cls,
        support: Support,
        clock: Clock,
        nodes: int,
        options: SmoothingOptions,
        in_open_land: bool,
    ) -> "Plan":
        sites, times = len(distinct_pairs(*support.xy.T)[0]), clock.times
        instants, asked = bool((support.end == support.time).all()), options.solver
        may_filter = instants and (asked == "sites" or (asked == "auto" and sites <= _MOST_SITES))
        for_filter = limits.KNOTS.most * 100 if asked == "sites" else _MOST_GAINS // sites**2
        if options.knots and len(times) > 1:
            many = asked == "sites" or _SNAPPED_FROM <= options.knots <= for_filter
            knots = np.linspace(times[0], times[-1], options.knots)
            return cls("sites" if may_filter and many else "mesh", options.knots, knots)
        every = with_gaps_filled(times)
        in_step = instants and len(support) >= _FILLED * sites * len(times)
        if may_filter and in_step and len(every) <= for_filter:
            return cls("sites", len(every), every)
        most = MOST_DENSE_ROWS if len(times) > 1 else _MOST_AT_ONE_TIME if in_open_land else 0
        if (
            asked == "auto"
            and len(support) <= most
            and not support.is_area.any()
            and not (support.cells or (in_step and len(support) > 2 * sites))
        ):
            return cls("dense", _MOST_PIECES)
        for_mesh = max(min(_MOST_MESH_KNOTS, _MOST_MESH_UNKNOWNS // nodes), _FEWEST_KNOTS)
        in_frames = (
            len(times) == 1 or in_step or (instants and shares_times(support) and not may_filter)
        )
        if in_frames and len(every) <= for_mesh:
            return cls("mesh", len(every), every)
        if may_filter:
            return cls("sites", max(min(for_filter, _MOST_TABULATED // nodes), _FEWEST_KNOTS))
        if not in_frames:
            for_mesh = max(min(for_mesh, _MOST_SCATTERED_UNKNOWNS // nodes), _FEWEST_KNOTS)
        return cls("mesh", for_mesh)

    def method(
        self, model: Model, rows: Sampling, row_variance: float, reporter: Reporter
    ) -> Method:
        """`row_variance` is that of a row given those before it: what a loss is weighed against."""
        clock, horizon = model.clock, model.horizon
        if self.name == "dense":
            shortest = min([clock.step, *(term.horizon(model.values) for term in model.passing)])
            cuts = np.union1d(
                clock.times, np.linspace(clock.times[0], clock.times[-1], _MOST_PIECES)
            )
            cuts = thinned(cuts, max(shortest / _PIECES, clock.span / _MOST_PIECES))
            return Method("dense", Knots(cuts).for_memory(horizon))
        tried = evenly(len(rows), _ROWS_TRIED)
        some, sites = rows.take(tried), model.sites.take(np.unique(rows.site[tried]))

        def with_loss(knots: Floats) -> tuple[Method, float]:
            method = Method(self.name, Knots(knots).for_memory(horizon))
            lost = np.mean(method.lost(model, some, sites))
            return method, float(np.sqrt(1 + lost / row_variance) - 1)

        if self.given is not None:
            method, loss = with_loss(self.given)
        else:
            spacing = clock.span / _FEWEST_KNOTS
            method, loss = with_loss(thinned(clock.times, spacing))
            while loss > _UNNOTICED[self.name]:
                spacing /= _FINER
                if len(knots := thinned(clock.times, spacing)) > self.most:
                    break
                method, loss = with_loss(knots)
            if len(filled := with_gaps_filled(method.knots.inner)) <= self.most:
                method = replace(method, knots=Knots(filled).for_memory(horizon))
        if loss > _QUIET:
            cause = (
                "To bound the time and memory taken," if self.given is None else "As --knots asks,"
            )
            reporter.warn(
                f"{cause} the rows' {len(clock.times):,} times are read from "
                f"{len(method.knots.inner):,} knots. Quicker changes count as noise, so errors may "
                f"be up to {100 * loss:.0f}% larger than they need be. Set more --knots, or fit a "
                "shorter period."
            )
        return method
