import json
import threading

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import stpde_engine
from stpde_engine.commands.cli import main
from stpde_engine.demo import horseshoe
from stpde_engine.validation import rounds
from tests.shared_data import real_data
from tests.validation.cases import SIDE, SQUARE, as_table, stations, write_inputs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

REGION = gpd.GeoDataFrame(geometry=[SQUARE], crs=32631)
READ = {"value": "z", "time": "t", "domain": REGION, "mesh_size": 15_000}


def entries(summary):
    return {entry["name"]: entry for entry in summary["ranking"]}


def test_validate_writes_scores_that_its_layer_bears_out(tmp_path, capsys):
    table = as_table(stations())
    table.loc[7, "z"] = np.nan
    arguments = [*write_inputs(tmp_path, table), "--mesh-size", 15_000, "--out", tmp_path / "out"]
    assert main(["validate", *arguments]) == 0
    assert "inverse distance (baseline)" in capsys.readouterr().out
    scores = entries(json.loads((tmp_path / "out/validation.json").read_text()))["smoother"]
    layer = gpd.read_file(tmp_path / "out/held_out.gpkg")
    assert len(layer) == len(table)
    assert np.flatnonzero(layer["reason"] != "").tolist() == [7]
    assert layer["residual"].to_numpy() == pytest.approx(
        table["z"] - layer["estimate"], nan_ok=True
    )
    assert scores["rmse"] == pytest.approx((layer["residual"] ** 2).mean() ** 0.5)
    assert scores["bias"] == pytest.approx(-layer["residual"].mean())
    assert scores["coverage"] == pytest.approx(layer["covered"].mean())
    assert scores["crps"] == pytest.approx(layer["crps"].mean())
    assert 0.2 < scores["rmse"] < 0.4  # the noise is 0.2


@pytest.mark.parametrize("hold_out", ["site", "time", "block"])
def test_with_retuning_a_fold_equals_a_fit_that_never_saw_its_rows(hold_out):
    table = as_table(stations(sites=20, times=5))
    options = {"value": "z", "time": "t", "domain": REGION, "covariance": "metric"}
    rows = stpde_engine.validate(
        table, method="kriging", hold_out=hold_out, folds=3, retune=True, **options
    ).rows
    hidden = (rows["fold"] == 2).to_numpy()
    alone = stpde_engine.krige(table[~hidden], **options).predict(table[hidden])
    for column in ("estimate", "pred_upper"):
        assert rows[column][hidden].to_numpy() == pytest.approx(alone[column].to_numpy(), abs=1e-3)


@pytest.mark.parametrize("method", ["smoothing", "kriging"])
def test_noise_cannot_be_predicted(method):
    table = as_table(stations()).assign(z=np.random.default_rng(5).normal(size=180))
    best, *_ = stpde_engine.validate(table, method=method, **READ).summary["ranking"]
    assert best["rmse"] > 0.97 * table["z"].std()


def test_counts_are_ranked_by_deviance_whatever_the_order_of_rows():
    table = as_table(stations())
    table["people"] = np.random.default_rng(0).integers(5, 50, len(table))
    table["z"] = np.random.default_rng(1).poisson(table["people"] * np.exp(table["z"] - 11))
    options = {**READ, "family": "poisson", "exposure": "people"}
    first = stpde_engine.validate(table, **options)
    shuffled = table.sample(frac=1, random_state=0)
    second = stpde_engine.validate(shuffled, **options)
    assert first.summary["ranked_by"] == "deviance"
    assert first.summary["ranking"][0]["name"] == "smoother"
    assert first.summary["ranking"] == second.summary["ranking"]
    assert (first.rows["crps"][shuffled.index].to_numpy() == second.rows["crps"]).all()


def test_areas_are_validated_and_no_two_threads_share_a_prepared_shape(monkeypatch):
    seen, prepare = [], shapely.prepare

    def recording(shapes):
        seen.extend((threading.get_ident(), shape) for shape in np.atleast_1d(shapes))
        prepare(shapes)

    monkeypatch.setattr(shapely, "prepare", recording)
    x, y = np.mgrid[0:SIDE:20e3, 0:SIDE:20e3].reshape(2, -1)
    areas = gpd.GeoDataFrame(
        {"z": x / SIDE + np.random.default_rng(0).normal(0, 0.05, len(x))},
        geometry=shapely.box(x, y, x + 20e3, y + 20e3),
        crs=32631,
    )
    scores = entries(stpde_engine.validate(areas, value="z", mesh_size=15_000).summary)
    assert scores["smoother"]["rmse"] < scores["overall mean"]["rmse"] / 2
    uses = {(thread, id(shape)) for thread, shape in seen}
    assert len(uses) == len({shape for _, shape in uses})


@pytest.mark.parametrize("model", [{}, {"terms": "published"}, {"method": "kriging"}], ids=str)
def test_what_only_a_hidden_site_shows_of_a_covariate_is_not_learnt(model):
    """Without the first site, peat is constant. Without the second, clay and sand sum to one."""
    table = as_table(stations())
    peat, rock = (table["x"] == table["x"][site] for site in (0, 1))
    table["peat"], table["z"] = 1.0 * peat, table["z"] + 50 * (peat | rock)
    sandy = table["y"] > SIDE / 2
    table["clay"], table["sand"] = 1.0 * (~rock & ~sandy), 1.0 * (~rock & sandy)
    options = {"covariates": ["peat", "clay", "sand"], "hold_out": "site", "folds": 2, **model}
    rows = stpde_engine.validate(table, **options, **READ).rows
    assert rows["residual"][peat | rock].to_numpy() == pytest.approx(50, abs=2)
    assert (rows["pred_upper"] - rows["pred_lower"] < 8).all()


def test_rows_that_cannot_be_predicted_are_counted_and_explained():
    island = shapely.box(1.2 * SIDE, 0, 1.4 * SIDE, 0.2 * SIDE)
    table = as_table(stations())
    table.loc[table["x"] == table["x"][0], ["x", "y"]] = 1.3 * SIDE, 0.1 * SIDE
    region = gpd.GeoDataFrame(geometry=[SQUARE, island], crs=32631)
    result = stpde_engine.validate(table, hold_out="site", **READ | {"domain": region})
    assert result.summary["n_unscored"] == 6
    assert any("6 of 180 rows are in no score" in text for text in result.summary["warnings"])
    assert result.rows["reason"].str.contains("too little data").sum() == 6


def test_censored_rows_are_scored_at_their_limit_or_counted_as_left_out():
    table = as_table(stations())
    value, low = table["z"].to_numpy(), table["z"].to_numpy() < 9
    table["z"] = np.where(low, "<9", value.astype(str))
    table.loc[value.argmax(), "z"] = "<11.5"
    result = stpde_engine.validate(table, **READ)
    assert (result.summary["ranked_by"], result.summary["n_unscored"]) == ("crps", 1)
    assert any("leave out 1 censored row" in text for text in result.summary["warnings"])
    assert any("below 9 count as 9" in text for text in result.summary["notes"])
    assert result.rows["residual"][low].isna().all()
    assert (result.rows["covered"] == (result.rows["pred_lower"] <= 9))[low].all()
    scores = entries(result.summary)["smoother"]
    assert scores["crps"] == pytest.approx(result.rows["crps"].mean())


def test_compare_writes_the_winner_which_predict_and_run_repeat(tmp_path, capsys):
    arguments = [*write_inputs(tmp_path, as_table(stations())), "--mesh-size", 15_000]
    out = tmp_path / "out"
    assert main(["compare", *arguments, "--cell-size", 5000, "--out", out]) == 0
    printed, validation = capsys.readouterr().out, json.loads((out / "validation.json").read_text())
    names = [entry["name"] for entry in validation["ranking"]]
    assert {"smoother", "published smoother", "inverse distance", "linear in time"} < set(names)
    assert sum(name.startswith("kriging") for name in names) > 1
    assert [entry["rmse"] for entry in validation["ranking"]] == sorted(
        entry["rmse"] for entry in validation["ranking"]
    )
    scores = entries(validation)
    gain = 1 - scores[validation["chosen"]]["rmse"] / scores["smoother"]["rmse"]
    assert validation["chosen"] == "smoother" or gain > 0.02
    assert validation["verdict"] in printed
    assert json.loads((out / "summary.json").read_text())["validation"] == validation
    assert "inverse distance (baseline)" in (out / "report.html").read_text()
    again = stpde_engine.load(out).predict(tmp_path / "rows.csv")
    assert again["estimate"].to_numpy() == pytest.approx(
        gpd.read_file(out / "fitted.gpkg")["fitted"]
    )
    assert main(["run", out / "job.json"]) == 0
    assert json.loads((out / "validation.json").read_text()) == validation


def test_compare_finds_the_family_of_counts_and_writes_its_model(tmp_path):
    table = as_table(stations())
    table["cases"] = np.random.default_rng(0).poisson(np.exp(2 * (table.pop("z") - 10)))
    model = stpde_engine.compare(table, out=tmp_path, cell_size=10_000, **READ | {"value": "cases"})
    validation = model.summary["validation"]
    scores = entries(validation)
    assert validation["ranked_by"] == "crps" and "by CRPS" in validation["verdict"]
    assert scores["smoother (poisson)"]["crps"] < scores["smoother"]["crps"]
    assert model.summary["family"] == scores[validation["chosen"]]["family"]
    assert model.summary["family"] in ("poisson", "negative_binomial")
    assert not any("--family" in warning for warning in model.warnings)
    again = stpde_engine.load(tmp_path).predict(table)
    assert again["lower"].min() > 0 and (again["pred_upper"] % 1 == 0).all()


def test_compare_tries_student_on_wild_values_or_says_why_not(monkeypatch):
    table = as_table(stations())
    table.loc[::17, "z"] += 8
    options = READ | {"covariance": "metric", "folds": 3}
    model = stpde_engine.compare(table, **options)
    assert model.summary["validation"]["chosen"] == "smoother (student)"
    monkeypatch.setattr(rounds, "ROWS_FOR_STUDENT", len(table) - 1)
    model = stpde_engine.compare(table, **options)
    assert "smoother (student)" not in entries(model.summary["validation"])
    assert any("--family student may do better" in note for note in model.notes)


@pytest.mark.parametrize("terms", ["auto", "published"])
def test_with_retuning_a_smoothers_fold_is_a_fit_that_never_saw_its_rows(terms):
    table, options = as_table(stations(sites=20, times=5)), READ | {"terms": terms}
    rows = stpde_engine.validate(table, hold_out="time", folds=2, retune=True, **options).rows
    hidden = (rows["fold"] == 2).to_numpy()
    alone = stpde_engine.fit(table[~hidden], **options).predict(table[hidden])
    for column in ("estimate", "pred_upper"):
        assert rows[column][hidden].to_numpy() == pytest.approx(alone[column].to_numpy(), abs=0.02)


def test_retuned_covariances_stay_distinct():
    table = as_table(stations(sites=20, times=5))
    model = stpde_engine.compare(table, retune=True, folds=2, **READ)
    ranking = model.summary["validation"]["ranking"]
    scores = [entry["rmse"] for entry in ranking if entry["name"].startswith("kriging")]
    assert len(set(scores)) == len(scores) > 1


def test_compare_prefers_the_smoother_around_a_barrier():
    random = np.random.default_rng(0)
    xy = horseshoe.random_places(120, random)
    table = pd.DataFrame(xy * 1000, columns=["x", "y"])
    table["z"] = horseshoe.truth(xy) + random.normal(0, 0.2, len(xy))
    outline = shapely.transform(horseshoe.outline(), lambda points: points * 1000)
    region = gpd.GeoDataFrame(geometry=[outline], crs=32631)
    model = stpde_engine.compare(table, value="z", domain=region, no_blend=True)
    assert model.summary["model"] == "smoothing"


def test_when_a_baseline_wins_the_best_model_is_kept_with_a_warning():
    stiff = {"lambda_space": 1e6, "lambda_time": 1e6}
    table = as_table(stations()).assign(z=lambda rows: np.exp(rows["z"] - 10))
    model = stpde_engine.compare(table, family="gamma", **stiff, **READ)
    assert model.summary["validation"]["ranking"][0]["baseline"]
    assert [e["name"] for e in model.summary["validation"]["ranking"] if not e["baseline"]] == [
        "smoother"
    ]
    assert any("predicted the hidden rows better" in w for w in model.warnings)
    assert any("Kriging is not compared" in note for note in model.notes)


def test_nothing_to_hide_is_bad_input_and_writes_nothing(tmp_path, capsys):
    arguments = write_inputs(tmp_path, as_table(stations(times=1)).drop(columns="t"))
    assert main(["validate", *arguments, "--hold-out", "time", "--out", tmp_path / "out"]) == 2
    assert "one time" in capsys.readouterr().err
    assert not list(tmp_path.glob("out/*"))


def test_compare_is_within_its_margin_of_the_best_known_score_on_unseen_noaa_stations():
    """It leaves the default model only for a gain of over 2%, and kriging scores 2.412."""
    folder = real_data("noaa_tmax")
    table = pd.read_csv(folder / "observations.csv")
    hidden = table["station_id"].isin(np.unique(table["station_id"])[::5])
    model = stpde_engine.compare(
        table[~hidden], value="tmax_f", time="date", domain=folder / "domain.gpkg"
    )
    said = model.predict(table[hidden])
    assert ((said["estimate"] - said["tmax_f"]) ** 2).mean() ** 0.5 <= 1.02 * 2.412
    assert 0.90 <= said["tmax_f"].between(said["pred_lower"], said["pred_upper"]).mean() <= 0.98
