"""The filter's draws that are made at the sites, against the dense covariance of the errors."""

import numpy as np
import pandas as pd
import pytest

from stpde_engine.core.observations import Support

from .test_dense import ROWS, fitted

TIMES = np.array([6.0, 7, 8])


def covariance_of_errors(oracle, targets):
    among, towards = oracle.among(ROWS), oracle.covariance(ROWS, targets)
    fixed, wanted = (np.c_[np.ones(len(each)), each["w"]] for each in (ROWS, targets))
    system = np.block([[among, fixed], [fixed.T, np.zeros((2, 2))]])
    right = np.vstack([towards, wanted.T])
    return oracle.covariance(targets, targets) - right.T @ np.linalg.solve(system, right)


def assert_drawn_from(errors, covariance):
    errors, sizes = errors.reshape(len(errors), -1), np.sqrt(covariance.diagonal())
    misses = (errors.T @ errors / len(errors) - covariance) / np.outer(sizes, sizes)
    assert abs(misses).max() < 0.11
    assert np.mean(errors.sum(axis=1) ** 2) == pytest.approx(covariance.sum(), rel=0.08)


def test_errors_at_sites_go_together_as_they_should():
    model, _, oracle = fitted("all")
    sites = ROWS.drop_duplicates("site")[["x", "y", "site"]][:4]
    targets = pd.DataFrame({"t": TIMES}).merge(sites, how="cross").assign(w=2.0)
    support = Support(sites[["x", "y"]].to_numpy(), np.zeros(4))
    errors = model.field.site_errors(support, TIMES, np.full((3, 4, 1), 2.0), 3000, seed=0)
    assert_drawn_from(errors, covariance_of_errors(oracle(), targets))


def test_so_do_those_of_the_maps_of_a_brief_period():
    model, _, oracle = fitted("smooth field")
    xy, held = model.field.mesh.nodes[::9], np.array([2.0])
    targets = pd.DataFrame({"t": TIMES}).merge(pd.DataFrame(xy, columns=["x", "y"]), how="cross")
    errors = model.field.draws(xy, TIMES, held, 3000, 0) - model.field.cube(xy, TIMES, held).mean
    assert_drawn_from(errors, covariance_of_errors(oracle(), targets.assign(site=-1, w=2.0)))
