"""Every figure in the epikal columns of docs/analyses.md is what its linked request gives."""

import re
from functools import cache

import pytest

from models import runner
from models.kinds import check_request
from models.limits import Limits
from tests.acceptance.expectations import follow
from tests.support.analyses import ROOT, analyse, example

PAGE = (ROOT / "docs" / "analyses.md").read_text(encoding="utf-8").partition("\n## The published studies\n")[2]
ROWS = re.findall(r"^\| (.+?) \| .+? \| (.+?) \|.*\| \[\w+\]\(\.\./examples/(\w+)\.json\) \|$", PAGE, re.MULTILINE)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?")
# The cells of a published sweep with R = 1 and 1,000 members, by rising Q.
CELLS = (2, 5, 8, 11)


def filtered(state):
    return [f"rows[{cell}].metrics.{state}.filtered.rmse" for cell in CELLS]


# For each row: where each of its numbers is found, in order (or the number itself), and what its words claim.
SOURCES = {
    "Corrected `Ih` in May": (["states.Ih.filtered.mean[3]"], {}),
    "MAPE after correction": (["metrics.Ih.filtered.mape"], {}),
    "MAPE of the prediction": (["metrics.Ih.one_step.mape"], {}),
    "The disease-free point": (["r0", "equilibria[0].discrete.spectral_radius"], {"equilibria[0].verdict": "unstable"}),
    "Biting rate `beta` that ends transmission": ([1, "scan.threshold", "scan.endemic_limit"], {}),
    "Estimates of `beta`, `p1` and `p2`": (
        [],
        {f"parameters.{name}.identifiable": False for name in ("beta", "p1", "p2")},
    ),
    "Endemic `X` and `Y`": (["equilibria[1].state.X", "equilibria[1].state.Y"], {}),
    "Eigenvalues there": ([f"equilibria[1].eigenvalues[{index}].re" for index in (0, 1)], {}),
    "Eigenvalues at the origin": ([f"equilibria[0].eigenvalues[{index}].re" for index in (0, 1)], {}),
    "`X` at time 1, by Euler steps of 0.1": (["runs[0].states.X[0]", "reference.states.X[0]"], {}),
    "A nudge of 1e-5 at the origin": (["lyapunov_exponent"], {"chaotic": False}),
    "At 143 bites a year": (["scan.points[0].r0"], {"scan.points[0].equilibria[*].verdict": ["stable"]}),
    "At 243 bites a year": (["r0"], {"conclusion.code": "infection_persists"}),
    "Chronic cases `K`, screening 300 and 500": (
        [f"scan.points[value={value}].equilibria[1].state.K" for value in (300.0, 500.0)],
        {"r0_elasticity.n": 0},
    ),
    "RMSE of `Sh`, `A`, `K`, `Sv`, `Iv`": ([f"rmse.{state}.mean" for state in ("Sh", "A", "K", "Sv", "Iv")], {}),
    "Disease-free and endemic points": (["r0"], {"equilibria[*].verdict": ["unstable", "stable"]}),
    "Filtered RMSE of `Sh`, as Q grows": (filtered("Sh"), {}),
    "Error of `Sh` at the largest Q": ([f"rows[11].metrics.Sh.{kind}.rmse" for kind in ("one_step", "naive")], {}),
    "R0 of the nonlinear model": (["r0"], {}),
    **{f"Filtered RMSE of `{state}`, as Q grows": (filtered(state), {}) for state in "EIR"},
    "R0": ([], {"r0": None, "equilibria[*].kind": ["endemic"], "equilibria[*].verdict": ["stable"]}),
}


@cache
def result_of(name):
    check_request(example(name), Limits())
    return runner.run(example(name)).result


def test_every_row_of_the_page_has_a_source():
    table_rows = [line for line in PAGE.splitlines() if line.startswith("| ") and not line.startswith("| Result")]
    assert [label for label, *_ in ROWS] == list(SOURCES)
    assert len(table_rows) == len(ROWS)


@pytest.mark.parametrize(("label", "cell", "name"), ROWS, ids=[label for label, *_ in ROWS])
def test_a_row_shows_what_its_request_gives(label, cell, name):
    sources, claims = SOURCES[label]
    for shown, source in zip(NUMBER.findall(cell), sources, strict=True):
        figure = follow(result_of(name), source) if isinstance(source, str) else source
        tolerance = {"rel": 0.15} if "≈" in cell else {"abs": 0.5 * 10 ** -len(shown.partition(".")[2])}
        assert figure == pytest.approx(float(shown.replace(",", "")), **tolerance)
    assert {path: follow(result_of(name), path) for path in claims} == claims


def test_the_published_euler_figure_is_one_step_early():
    result = runner.run(example("discretization_malaria_ross") | {"times": [0.9]}).result
    assert result["runs"][0]["states"]["X"] == pytest.approx([0.7222], abs=5e-5)


@pytest.mark.parametrize(("factor", "lasts"), [(1.01, True), (0.99, False)])
def test_a_simulation_confirms_where_endemic_malaria_ends(factor, lasts):
    found = result_of("stability_malaria_sisi")
    changes = {"parameters": {"beta": factor * found["scan"]["endemic_limit"]}, "times": [2e6]}
    later = analyse("simulate", "malaria_sisi", initial_state=found["equilibria"][1]["state"], **changes)
    assert (later["states"]["Ih"][0] > 1) is lasts


@pytest.mark.parametrize("name", ["sweep_east_java_dengue", "sweep_east_java_covid"])
def test_each_published_sweep_runs_all_24_cells_and_is_overconfident(name):
    result = result_of(name)
    assert sorted(row["rank"] for row in result["rows"]) == list(range(1, 25))
    assert [list(result["rows"][cell]["settings"].values()) for cell in CELLS] == [[1, 10**k, 1000] for k in range(4)]
    assert "overconfident" in {note["code"] for note in result["warnings"]}


@pytest.mark.parametrize("name", sorted(set(re.findall(r"examples/(\w+)\.json", PAGE))))
def test_every_linked_request_runs(name):
    assert result_of(name)["kind"] == name.partition("_")[0]
