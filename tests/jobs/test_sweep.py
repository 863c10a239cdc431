import numpy as np
import pytest

from models.errors import JobFailure
from tests.support.analyses import analyse, codes, equations, example, refusal

WALK = equations(x=(0, "a * x^2")) | {"parameters": {"a": 0}}
_RANDOM = np.random.default_rng(1)
_SEEN = _RANDOM.normal(0, 1, 200).cumsum() + _RANDOM.normal(0, 1, 200)
DATA = {"times": list(range(1, 201)), "series": [{"of": "x", "values": _SEEN.tolist()}]}
SETTINGS = {"observations": DATA, "seed": 1, "filter": {"method": "ekf", "P0": 1, "Q": 1, "R": 1}}


def sweep(grid, **fields):
    return analyse("sweep", WALK, **SETTINGS | fields, grid=grid)


def test_the_likelihood_finds_the_true_noise_where_the_filtered_error_does_not():
    result = sweep({"filter.Q": [0.01, 1, 100]})
    assert result["best"]["settings"] == {"filter.Q": 1}
    assert result["best_by_filtered_error"]["settings"] == {"filter.Q": 100}
    assert [row["rank"] for row in sorted(result["rows"], key=lambda row: -row["log_likelihood"])] == [1, 2, 3]
    assert "filtered_error_disagrees" in codes(result["warnings"])
    assert not codes(result["warnings"]) & {"best_at_edge", "close_ranking"}


def test_a_cell_is_the_estimate_with_those_settings():
    [row] = sweep({"filter.P0,filter.R": [3], "filter.method": ["enkf"], "initial_state.x": [2]})["rows"]
    settings = {"method": "enkf", "P0": 3, "Q": 1, "R": 3}
    alone = analyse("estimate", WALK, **SETTINGS | {"filter": settings}, initial_state={"x": 2})
    assert (row["log_likelihood"], row["metrics"]) == (alone["log_likelihood"], alone["metrics"])


def test_rows_do_not_depend_on_the_order_of_keys():
    rows = sweep({"filter.R": [2, 1], "filter.Q": [3, 4]})["rows"]
    assert [(row["settings"]["filter.Q"], row["settings"]["filter.R"]) for row in rows] == [
        (3, 2),
        (3, 1),
        (4, 2),
        (4, 1),
    ]


def test_the_grid_may_supply_the_noise_and_reach_inside_it():
    result = sweep({"filter.Q.x": [1], "filter.R": [1]}, filter={"P0": 1})
    assert result["best"]["log_likelihood"] == pytest.approx(sweep({"filter.Q": [1]})["best"]["log_likelihood"])


def test_only_the_kf_cells_of_a_sweep_over_methods_are_linearised():
    linearised = SETTINGS["filter"] | {"method": "kf", "linearize_at": {"x": 0}}
    result = sweep({"filter.method": ["kf", "ekf", "ukf"]}, filter=linearised)
    assert [row["log_likelihood"] for row in result["rows"]] == pytest.approx([result["best"]["log_likelihood"]] * 3)
    assert "close_ranking" in codes(result["warnings"])


def test_a_ranking_within_the_luck_of_an_ensemble_is_called_close():
    result = sweep({"filter.Q": [1, 1.5]}, filter=SETTINGS["filter"] | {"method": "enkf", "members": 5})
    [close] = (note for note in result["warnings"] if note["code"] == "close_ranking")
    assert close["values"]["margin"] > 2


def test_a_best_value_at_the_edge_of_the_grid_is_named():
    assert "best_at_edge" in codes(sweep({"filter.Q": [1e-3, 1e-2, 0.1]})["warnings"])


def test_a_diverging_cell_fails_alone():
    result = sweep({"parameters.a": [1e3, 0]}, initial_state={"x": 1})
    failed = result["rows"][0]
    assert (failed["error"]["code"], failed["rank"], failed["metrics"]) == ("diverged", None, None)
    assert result["best"]["index"] == 1
    assert "cells_failed" in codes(result["warnings"])


def test_a_cell_that_is_invalid_only_in_combination_fails_alone():
    result = sweep({"filter.method": ["ekf", "eakf"], "filter.R": [1, 0]})
    assert [row["error"] and row["error"]["code"] for row in result["rows"]] == [None, None, None, "invalid_request"]


def test_the_job_fails_when_every_cell_does():
    with pytest.raises(JobFailure, match="Every cell failed"):
        sweep({"parameters.a": [1e3]}, initial_state={"x": 1})


def test_a_sweep_works_in_automatic_mode():
    counts = example("dengue_forecast")["observations"]
    grid = {"filter.method": ["ekf", "ukf"], "parameters.gamma": [0.1, 0.25]}
    result = analyse("sweep", "sir", observations=counts, population=4e7, seed=1, grid=grid)
    fields = {"filter": {"method": "ukf"}, "parameters": {"gamma": 0.25}}
    alone = analyse("estimate", "sir", observations=counts, population=4e7, seed=1, **fields)
    assert sorted(row["rank"] for row in result["rows"]) == [1, 2, 3, 4]
    assert result["rows"][3]["log_likelihood"] == alone["log_likelihood"]


@pytest.mark.parametrize(
    ("grid", "field", "words"),
    [
        ({"Q": [1]}, "grid", "'filter.Q'"),
        ({"a": [1]}, "grid", "'parameters.a'"),
        ({"model": ["sir"]}, "grid", "not a field that a sweep can vary"),
        ({"filter.q": [1]}, "grid.filter.q[0]", "'Q'"),
        ({"parameters.b": [1]}, "parameters", "'b' is not a parameter"),
        ({"filter.Q": [1, -1, 2]}, "grid.filter.Q[1]", "greater than or equal to 0"),
        ({"filter.Q": [1, "2"]}, "grid.filter.Q[1]", "a number"),
        ({"filter.Q.x": [1]}, "grid", "not an object"),
        ({"filter.Q": [1], "filter.Q,filter.R": [1]}, "grid", "set twice"),
        ({"filter.Q": [1] * 40, "filter.R": [1] * 40}, "grid", "max_grid_size"),
        ({"filter.method": ["ekf", "pf"], "filter.members": [2, 10**9]}, "grid", "max_members"),
        ({"filter.method": ["pf"], "filter.members": [10**5], "seed": list(range(999))}, "grid", "max_work"),
    ],
)
def test_a_bad_grid_is_refused(grid, field, words):
    problem = refusal("sweep", WALK, **SETTINGS, grid=grid)
    assert problem.field == field
    assert words in problem.cause + problem.fix
