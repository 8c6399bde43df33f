"""The default model stays unless another is clearly better."""

import re

import numpy as np
import pytest
from scipy import stats

from stpde_engine.core.reporter import Reporter
from stpde_engine.validation.choice import choose, with_worthy_estimates
from stpde_engine.validation.verdict import verdict

SITE = np.repeat(np.arange(40), 50)


def chosen(**losses):
    return choose({name: loss.mean() for name, loss in losses.items()}, losses, SITE, "default")


def by_site(random, spread):
    return random.normal(0, spread, 40)[SITE] + random.normal(0, 0.1, len(SITE))


def test_rivals_that_are_no_better_seldom_win_although_a_site_s_rows_err_together():
    random, switched, lowest = np.random.default_rng(0), 0, 0
    for _ in range(400):
        losses = {name: 2 + by_site(random, 0.5) for name in ("default", "a", "b", "c", "d")}
        switched += chosen(**losses) != "default"
        lowest += min(losses, key=lambda name: losses[name].mean()) != "default"
    assert switched <= 0.07 * 400 and lowest > 0.7 * 400


def test_a_switch_is_a_paired_t_test_on_the_sites():
    random, found = np.random.default_rng(1), set()
    for _ in range(200):
        default, rival = 2 + by_site(random, 0.5), 1.8 + by_site(random, 0.5)
        sites = (loss.reshape(40, 50).mean(axis=1) for loss in (default, rival))
        clear = stats.ttest_rel(*sites, alternative="greater").pvalue < 0.05
        assert chosen(default=default, rival=rival) == ("rival" if clear else "default")
        found.add(clear)
    assert found == {True, False}


@pytest.mark.parametrize(("gain", "expected"), [(0.004, "default"), (0.05, "rival")])
def test_a_sure_gain_must_also_be_worth_having(gain, expected):
    default = 2 + by_site(np.random.default_rng(2), 0.2)
    assert chosen(default=default, rival=(1 - gain) * default) == expected


def test_a_steady_gain_beats_a_larger_one_from_a_single_site():
    default = 1 + 20.0 * (SITE == 0)
    assert chosen(default=default, lucky=np.ones(len(SITE)), steady=default - 0.1) == "steady"


def test_better_intervals_alone_do_not_replace_the_default_map():
    random = np.random.default_rng(3)
    default = 2 + by_site(random, 0.2)
    errors = {"default": default, "better": 0.9 * default, "lucky": 1.95 + by_site(random, 0.5)}
    errors |= {"as good": default, "as good family": default, "worse family": 1.1 * default}
    alike = [name for name in errors if "family" not in name]
    worthy = with_worthy_estimates(errors, alike, SITE, "default")
    assert worthy == ["default", "better", "as good family"]


def test_without_the_default_the_lowest_score_wins():
    assert chosen(a=np.full(len(SITE), 1.001), b=np.ones(len(SITE))) == "b"


@pytest.mark.parametrize(
    ("rmse", "why"), [(3.984, "0.4% below.*too little"), (3.6, "10.0%.*chance")]
)
def test_the_verdict_is_of_the_chosen_model_and_says_why(rmse, why):
    rows = ("kriging", rmse, 0.5), ("smoother", 4, 0.95), ("overall mean", 8, None)
    ranking = [
        {"name": name, "rmse": score, "coverage": held, "baseline": not held, "family": "gaussian"}
        for name, score, held in rows
    ]
    summary = {"ranked_by": "rmse", "ranking": ranking, "chosen": "smoother", "n_scored": 500}
    text = verdict(summary, reporter := Reporter(), censored=False)
    assert re.fullmatch(
        f"Chosen model: smoother.*'kriging' is {why}.* 50.0% below the best.*", text
    )
    assert not reporter.warnings


def test_two_rivals_share_the_chance_of_a_needless_switch():
    random, between = np.random.default_rng(1), 0
    for _ in range(100):
        default, rival = 2 + by_site(random, 0.5), 1.8 + by_site(random, 0.5)
        sites = (loss.reshape(40, 50).mean(axis=1) for loss in (default, rival))
        chance = stats.ttest_rel(*sites, alternative="greater").pvalue
        assert (chosen(default=default, rival=rival, poor=rival + 9) == "rival") == (chance < 0.025)
        between += 0.025 < chance < 0.05
    assert between
