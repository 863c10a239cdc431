import math

import numpy as np
import pytest

from models.catalogue import built_in, built_in_models
from models.engine.machine_code import seconds_compiling
from models.jobs.stability import stability_report
from models.language.resolve import resolve
from models.steady_state.equilibria import find_equilibria
from tests.support.analyses import analyse, closed_sir, codes, compartments, equations, lorenz, refusal

# SIS with a leaky vaccine (Kribs-Zaleta and Velasco-Hernandez, 2000). Its endemic points solve a quadratic.
VACCINE = compartments(
    {"S": "N - 1", "I": 1, "V": 0},
    {"N": 1e6, "beta": 8, "gamma": 1, "phi": 1, "theta": 0.01, "sigma": 0.1},
    "I",
    *("S => I: beta * S * I / N", "V => I: sigma * beta * V * I / N"),
    *("I -> S: gamma * I", "S -> V: phi * S", "V -> S: theta * V"),
)
VACCINE_THRESHOLD = 1.01 / 0.11


def vaccine_quadratic(beta):
    return 0.1 * beta, 0.1 + 0.11 - 0.1 * beta, 1.01 / beta - 0.11


def verdicts(result):
    return [(point["kind"], point["verdict"]) for point in result["equilibria"]]


@pytest.mark.parametrize("beta", [7, 8, VACCINE_THRESHOLD * (1 - 1e-6)])
def test_a_backward_bifurcation_has_both_endemic_points(beta):
    result = analyse("stability", VACCINE, parameters={"beta": beta})
    assert result["r0"] == pytest.approx(beta / VACCINE_THRESHOLD)
    assert verdicts(result) == [("disease_free", "stable"), ("endemic", "stable"), ("endemic", "unstable")]
    infected = [point["state"]["I"] / 1e6 for point in result["equilibria"][1:]]
    assert infected == pytest.approx(sorted(np.roots(vaccine_quadratic(beta)), reverse=True), rel=1e-6)
    assert result["conclusion"]["code"] == "infection_bistable"


def test_a_scan_finds_where_the_endemic_state_really_ends():
    scan = analyse("stability", VACCINE, scan={"parameter": "beta", "from": 2, "to": 12, "points": 3})["scan"]
    a, b, c = vaccine_quadratic(scan["endemic_limit"])
    assert b * b == pytest.approx(4 * a * c, rel=1e-5)
    assert scan["threshold"] == pytest.approx(VACCINE_THRESHOLD, rel=1e-9)
    assert [len(point["equilibria"]) for point in scan["points"]] == [1, 3, 2]
    assert scan["conclusion"]["code"] == "threshold_backward"


@pytest.mark.parametrize(
    ("parameters", "scanned", "threshold", "code"),
    [
        ({}, "alpha", 0.0732 * 0.0333 / 0.2, "fall_to_end"),
        ({}, "mu", 12 * 0.2 / 0.0732, "rise_to_end"),
        ({"alpha": 0}, "alpha", 0.0732 * 0.0333 / 0.2, "rise_to_spread"),
        ({"mu": 50}, "mu", 12 * 0.2 / 0.0732, "fall_to_spread"),
    ],
)
def test_the_default_range_takes_in_the_threshold(parameters, scanned, threshold, code):
    scan = analyse("stability", "malaria_ross", parameters=parameters, scan={"parameter": scanned, "points": 2})["scan"]
    assert (scan["threshold"], scan["endemic_limit"]) == (pytest.approx(threshold), None)
    assert scan["points"][0]["value"] < threshold < scan["points"][-1]["value"]
    assert scan["conclusion"]["code"] == code


def test_a_parameter_that_r0_ignores_has_no_threshold():
    scan = analyse("stability", "filariasis_sak", scan={"parameter": "n", "points": 2})["scan"]
    assert (scan["threshold"], scan["conclusion"]["code"]) == (None, "threshold_not_found")


def test_a_model_typed_in_as_equations_gets_its_threshold_or_is_told_what_it_lacks():
    model = equations(S=(990, "m * (1000 - S) - b * S * I / 1000"), I=(10, "b * S * I / 1000 - (g + m) * I"))
    model["parameters"] = {"b": 0.5, "g": 0.2, "m": 0.001}
    scan = analyse("stability", model | {"infected": ["I"]}, scan={"parameter": "b", "points": 2})["scan"]
    assert (scan["threshold"], scan["conclusion"]["code"]) == (pytest.approx(0.201), "fall_to_end")
    unlisted = analyse("stability", model, scan={"parameter": "b", "points": 2})["scan"]
    assert unlisted["conclusion"]["code"] == "threshold_needs_infected"


def test_equations_do_not_tell_who_is_immune_and_the_result_says_so():
    model = equations(S=(100, "-S * I / 2000"), I=(10, "S * I / 2000 - I / 5"), R=(890, "I / 5"))
    result = analyse("stability", model | {"infected": ["I"]})
    assert result["equilibria"][0]["state"]["R"] >= 890
    assert codes(result["notes"]) & {"line_near_start", "line_of_equilibria"} == {"line_near_start"}


def test_elasticities_match_the_formula_for_r0():
    # R0^2 = m a^2 b c exp(-g n) / (g r), with g n = 1.
    elasticity = analyse("stability", "malaria_macdonald")["r0_elasticity"]
    assert elasticity == pytest.approx({"m": 0.5, "a": 1, "b": 0.5, "c": 0.5, "g": -1, "n": -0.5, "r": -0.5})


def test_elasticities_follow_the_disease_free_point_and_tied_parameters():
    # R0^2 is in proportion to (R_h / mu_h) (R_v / mu_v) / N_h^2 / mu_v, and N_h = R_h / mu_h unless it is itself moved.
    elasticity = analyse("stability", "filariasis_sak")["r0_elasticity"]
    assert [elasticity[name] for name in ("R_h", "R_v", "mu_v", "N_h")] == pytest.approx([-0.5, 0.5, -1, -1])


@pytest.mark.parametrize(("rate", "expected"), [("S * I / N", 0), ("S * I / 1000", 1)])
def test_elasticities_follow_a_closed_population_that_a_parameter_sizes(rate, expected):
    model = compartments({"S": "N - 1", "I": 1, "R": 0}, {"N": 3e8}, "I", f"S => I: {rate}", "I -> R: I / 2")
    assert analyse("stability", model)["r0_elasticity"] == {"N": pytest.approx(expected)}


def test_a_closed_population_takes_r0_with_everyone_susceptible():
    result = analyse("stability", closed_sir(1.5, recovered=500))
    assert [point["state"] for point in result["equilibria"]] == [{"S": 1500, "I": 0, "R": 0}]
    assert (result["r0"], result["conclusion"]["code"]) == (pytest.approx(3), "infection_outbreak")
    assert codes(result["notes"]) == {"totals_conserved", "line_of_equilibria"}


def test_on_a_line_of_equilibria_infection_dies_out_but_the_point_is_marginal():
    result = analyse("stability", closed_sir(0.2))
    assert (verdicts(result), result["conclusion"]["code"]) == ([("disease_free", "marginal")], "infection_dies_out")


@pytest.mark.parametrize("renewal", [["R -> S: 4e-5 * R"], ["-> S: 4e-5 * N", *(f"{x} ->: 4e-5 * {x}" for x in "SIR")]])
def test_a_conserved_total_does_not_make_a_stable_point_marginal(renewal):
    result = analyse("stability", closed_sir(1.5, *renewal))
    endemic = result["equilibria"][1]
    assert (endemic["verdict"], endemic["neutral_directions"]) == ("stable", 1)
    assert endemic["eigenvalues"][0] == {"re": 0, "im": 0}
    assert sum(endemic["state"].values()) == pytest.approx(1000)
    assert endemic["state"]["S"] == pytest.approx(1000 / result["r0"])


def test_births_that_balance_deaths_only_without_disease_keep_the_population():
    renewal = ["-> S: 4e-5 * N", "I ->: 0.001 * I", *(f"{x} ->: 4e-5 * {x}" for x in "SIR")]
    [point] = analyse("stability", closed_sir(1.5, *renewal))["equilibria"]
    assert point["state"] == {"S": 1000, "I": 0, "R": 0}


def test_r0_of_one_is_marginal_despite_rounding():
    model = compartments({"S": 99, "I": 1}, {"g": "0.1 + 0.2"}, "I", "S => I: 0.3 * S * I / 100", "I -> S: g * I")
    result = analyse("stability", model)
    assert verdicts(result) == [("disease_free", "marginal")]
    assert result["conclusion"]["code"] == "infection_at_threshold"


def test_states_fourteen_orders_from_their_start_are_found():
    flows = ["-> T: 4e6", "T ->: 0.01 * T", "T => I: 1e-14 * T * V", "I ->: 4 * I", "-> V: 1e7 * I", "V ->: 3 * V"]
    result = analyse("stability", compartments({"T": 4e8, "I": 0, "V": 0.01}, {}, "I V", *flows))
    assert result["r0"] == pytest.approx(10 / 3)
    assert result["equilibria"][1]["state"] == pytest.approx({"T": 1.2e8, "I": 7e5, "V": 7e12 / 3})


def test_each_of_two_strains_has_its_own_equilibrium():
    flows = ["-> S: 1", "S ->: 0.01 * S", "S => I: 0.01 * S * I", "S => J: 0.005 * S * J", "I ->: I / 5", "J ->: J / 5"]
    points = analyse("stability", compartments({"S": 98, "I": 1, "J": 1}, {}, "I J", *flows))["equilibria"]
    assert [(point["state"], point["verdict"]) for point in points[1:]] == [
        (pytest.approx({"S": 20, "I": 4, "J": 0}), "stable"),
        (pytest.approx({"S": 40, "I": 0, "J": 3}), "unstable"),
    ]


def test_many_linked_districts_are_searched_in_full():
    states, flows = {}, []
    for i in range(8):
        states |= {f"S{i}": 999, f"I{i}": 1, f"R{i}": 0}
        flows += [f"S{i} => I{i}: S{i} * (I{i} + I{(i + 1) % 8}) / 1000", f"I{i} -> R{i}: I{i}", f"R{i} -> S{i}: R{i}"]
    result = analyse("stability", compartments(states, {}, " ".join(f"I{i}" for i in range(8)), *flows))
    assert [point["state"]["S7"] for point in result["equilibria"]] == pytest.approx([1000, 500])
    assert codes(result["notes"]) == {"totals_conserved"}


def test_r0_is_taken_at_the_carrying_capacity_and_not_at_extinction():
    model = compartments({"S": 2, "I": 1}, {}, "I", "-> S: S * (1 - S / 1e4)", "S => I: S * I / 1000", "I ->: I / 5")
    result = analyse("stability", model)
    assert result["r0"] == pytest.approx(50)
    assert [point["state"]["S"] for point in result["equilibria"]] == pytest.approx([1e4, 0, 200])


def test_a_tally_of_deaths_does_not_hide_the_endemic_point():
    flows = ["-> S: 1", "S ->: 0.01 * S", "S => I: 0.01 * S * I", "I -> D: I / 5"]
    result = analyse("stability", compartments({"S": 99, "I": 1, "D": 0}, {}, "I", *flows))
    assert verdicts(result) == [("disease_free", "unstable"), ("endemic", "stable")]
    assert codes(result["notes"]) == {"running_tally"}


def test_an_endemic_point_close_to_its_upper_bound_is_found():
    [_, endemic] = find_equilibria(resolve(built_in("malaria_ross"), {"alpha": 66, "beta": 0.007, "theta": 0.045}))
    assert endemic.state[0] == pytest.approx((66 * 0.045 - 0.007 * 0.0333) / (0.045 * (66 + 0.007)))


def test_seasons_are_held_at_the_given_time_and_imports_left_out():
    model = compartments({"S": 99, "I": 1}, {}, "I", "S => I: (2 + cos(t)) * S * I / 100", "I -> S: I", "S => I: 0.1")
    model["flows"][-1]["imported"] = True
    result = analyse("stability", model, time=2)
    assert result["r0"] == pytest.approx(2 + math.cos(2))
    assert codes(result["notes"]) >= {"rates_held", "imports_left_out"}


def test_plain_equations_have_negative_equilibria_too():
    result = analyse("stability", lorenz())
    assert [point["state"]["x"] for point in result["equilibria"]] == pytest.approx([72**0.5, -(72**0.5), 0])
    assert set(verdicts(result)) == {("unclassified", "unstable")}


def test_a_centre_is_marginal_and_euler_leaves_it_at_any_step():
    [point] = analyse("stability", equations(x=(1, "y"), y=(0, "-x")), step=1e-9)["equilibria"]
    assert (point["verdict"], point["routh_hurwitz"]["imaginary_axis_roots"]) == ("marginal", 2)
    assert (point["discrete"]["verdict"], point["discrete"]["max_stable_step"]) == ("unstable", None)


@pytest.mark.parametrize(("step", "verdict"), [(0.39, "stable"), (0.4, "marginal"), (0.41, "unstable")])
def test_euler_is_stable_up_to_the_largest_step(step, verdict):
    [point] = analyse("stability", equations(x=(1, "-x + 2 * y"), y=(0, "-2 * x - y")), step=step)["equilibria"]
    assert (point["discrete"]["verdict"], point["discrete"]["max_stable_step"]) == (verdict, pytest.approx(0.4))


def sis(*flows, **fields):
    return compartments({"S": 99, "I": 1}, {}, "I", *flows, **fields)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (lorenz(), "r0_not_declared"),
        ("covid_seirdm", "r0_constant_source"),
        (sis("-> S: S", "S => I: S * I", "I ->: I"), "r0_no_steady_population"),
        (sis("S ->: S", "S => I: S * I", "I ->: I"), "r0_no_steady_population"),
        (sis("S => I: S * I / 100"), "r0_unbounded"),
        (sis("S => I: S * sqrt(I) / 100", "I -> S: I"), "r0_unbounded"),
        (sis("S => I: S * I / 1000", "S -> I: S * I / 10", "I -> S: I"), "r0_inconsistent"),
    ],
)
def test_a_model_without_an_r0_says_why(model, reason):
    result = analyse("stability", model)
    assert (result["r0"], result["r0_reason"]["code"], result["r0_elasticity"]) == (None, reason, {})


def test_having_no_equilibrium_or_endlessly_many_is_said():
    assert analyse("stability", equations(x=(1, "1 + x^2")))["conclusion"]["code"] == "no_equilibrium"
    assert "search_incomplete" in codes(analyse("stability", equations(x=(1, "y"), y=(0, "-sin(x) - y")))["notes"])


@pytest.mark.parametrize("name", [name for name, model in built_in_models().items() if model.population])
@pytest.mark.parametrize("population", [500, 3e8])
def test_the_quick_report_finds_the_endemic_point_of_each_surveillance_model(name, population):
    definition = built_in(name)
    report = stability_report(resolve(definition, {definition.population.parameter: population}))
    assert report.r0 == pytest.approx(stability_report(resolve(definition)).r0)
    expected = ["unstable", "stable"] if report.r0 > 1 else ["stable"]
    assert [point.verdict for point in report.equilibria] == expected


def test_other_parameter_values_compile_nothing():
    stability_report(resolve(built_in("filariasis_sak")))
    before = seconds_compiling()
    assert stability_report(resolve(built_in("filariasis_sak"), {"b": 143, "N_h": 2e4})).r0 < 1
    assert seconds_compiling() == before


@pytest.mark.parametrize(
    ("scan", "field", "words"),
    [
        ({"parameter": "alpah"}, "scan.parameter", "'alpha'"),
        ({"parameter": "alpha", "from": -1}, "scan.from", "outside the range"),
        ({"parameter": "alpha", "from": 2, "to": 1}, "scan.to", "empty"),
        ({"parameter": "alpha", "points": 10**6}, "scan.points", "max_grid_size"),
    ],
)
def test_a_bad_scan_is_refused(scan, field, words):
    problem = refusal("stability", "malaria_ross", scan=scan)
    assert problem.field == field
    assert words in problem.cause + problem.fix
