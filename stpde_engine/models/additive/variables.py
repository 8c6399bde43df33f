"""Other values that are fitted jointly with the mapped one, as further rows at further sites."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.families import Z95
from ...core.observations import Observations, Sizes, joined_lines
from ...fem.sampling import Sampling
from .estimation.search import Estimated
from .model import Model
from .parameters import Differentiated, Values
from .places import SitesOfVariables
from .spaces.coupled import Coupled
from .terms.term import Term

_CLEAR = 2.5  # standard errors of a correlation, in any one of a few spaces


def stacked(observations: Observations) -> Observations:
    """The value's rows and then the others', which are all at points or lines."""
    own, others = observations.support, observations.others
    assert others is not None  # nosec B101
    both = observations, others
    support = replace(
        own,
        xy=np.vstack([each.support.xy for each in both]),
        time=np.concatenate([each.support.time for each in both]),
        time_end=np.concatenate([each.support.end for each in both]),
        channel=np.r_[np.zeros(len(own), int), np.asarray(others.support.channel)],
        lines=joined_lines([own, others.support]),
    )
    weight = np.concatenate([np.broadcast_to(each.sizes.weight, len(each)) for each in both])
    return replace(
        observations,
        support=support,
        value=np.concatenate([each.value for each in both]),
        covariates=np.vstack([each.covariates for each in both]),
        sizes=Sizes(weight),
        group=None,
    )


def on_own_sites(sampling: Sampling, channel: Ints) -> tuple[Sampling, SitesOfVariables]:
    """From rows whose sites are places."""
    places = sampling.space.shape[0]
    keys, site = np.unique(np.r_[:places, channel * places + sampling.site], return_inverse=True)
    variable, place = np.divmod(keys, places)
    sites = SitesOfVariables.of(sampling.space[place], variable, place)
    return replace(sampling, space=sites.nodes, site=site[places:]), sites


def coupled(terms: Sequence[Term], count: int) -> list[Term]:
    """Terms that share a space share their couplings, which are named after the first of them."""
    names = {term.space: term.name for term in reversed(terms)}
    return [replace(t, space=Coupled(t.space, f"shared {names[t.space]}", count)) for t in terms]


def unrelated(found: Estimated) -> list[int]:
    """The channels that go with the value in no space, nor overall. They would sway its ranges."""
    model, errors = found.model, dict(zip(found.model.values, _errors(found), strict=True))
    spaces = [space for space in model.spaces if isinstance(space, Coupled)]
    overall, error = _overall(found)
    return [
        number
        for number in range(1, spaces[0].count)
        if abs(overall[number - 1]) < _CLEAR * error[number - 1]
        and all(abs(model.values[n := s.link(number, 0)]) < _CLEAR * errors[n] for s in spaces)
    ]


def without_variables(observations: Observations, dropped: Sequence[int]) -> Observations:
    others, names = observations.others, observations.channel_names
    kept = [number for number in range(len(names)) if number not in dropped]
    if others is None or len(kept) == 1:
        return replace(observations, others=None, channel_names=())
    others = others.take(np.isin(np.asarray(others.support.channel), kept))
    support = replace(
        others.support, channel=np.searchsorted(kept, np.asarray(others.support.channel))
    )
    others = replace(others, support=support)
    return replace(observations, others=others, channel_names=tuple(names[n] for n in kept))


def _overall(found: Estimated) -> tuple[Floats, Floats]:
    """Fisher's z of each other value's correlation with the value, noise aside, and its error."""
    model = found.model
    assert found.covariance is not None  # nosec B101
    weights = {space: _shown(model, space) for space in model.spaces if isinstance(space, Coupled)}

    def fisher_z(values: Values) -> Floats:
        total = np.sum(
            [
                space.between(values) * sum(t.variance(values) * w for t, w in shown.items())
                for space, shown in weights.items()
            ],
            axis=0,
        )
        return np.arctanh(total[0, 1:] / np.sqrt(total[0, 0] * total.diagonal()[1:]))

    z = Differentiated.of(fisher_z, model.values, list(model.values))
    slopes = np.array(list(z.derivatives.values())).T
    return z.value, np.sqrt(np.vecdot(slopes @ found.covariance, slopes))


def describe_variables(found: Estimated) -> dict[str, dict[str, Any]]:
    model, channels, (z, error) = found.model, found.model.design.channels, _overall(found)
    assert channels is not None  # nosec B101
    ends = np.tanh([z, z - Z95 * error, z + Z95 * error]).T.tolist()
    noises = np.sqrt(model.noise * np.exp([model.values[name] for name in channels.noise_names]))
    return {
        channels.names[n]: dict(zip(("correlation", "lower", "upper"), ends[n - 1], strict=True))
        | {"used": True, "noise": float(noises[n - 1] * channels.spreads[n] / channels.spreads[0])}
        for n in channels.others
    }


def _errors(found: Estimated) -> Floats:
    assert found.covariance is not None  # nosec B101
    return np.sqrt(found.covariance.diagonal())


def _shown(model: Model, space: Coupled) -> dict[Term, float]:
    return {term: model.shown(term) for term in model.spaces[space]}
