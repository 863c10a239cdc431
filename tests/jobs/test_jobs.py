"""What holds for every kind of analysis."""

import pytest

from models import runner
from tests.support.analyses import example
from tests.support.docs import run_page

EXAMPLES = [
    "stability_malaria_macdonald",
    "simulate_malaria_macdonald",
    "discretization_malaria_ross",
    "perturbation_malaria_ross",
    "twin_compare_filters",
    "sweep_east_java_covid",
]


def without_times(value):
    if isinstance(value, dict):
        return {key: without_times(item) for key, item in value.items() if key not in ("timings", "seconds")}
    return [without_times(item) for item in value] if isinstance(value, list) else value


@pytest.mark.parametrize("name", EXAMPLES)
def test_posting_the_provenance_gives_the_same_result(name):
    first = runner.run(example(name) | {"seed": None}).result
    assert without_times(runner.run(first["provenance"]["request"]).result) == without_times(first)


@pytest.mark.parametrize("name", EXAMPLES)
def test_progress_rises_to_near_one(name):
    reported = []
    runner.run(example(name), reported.append)
    assert reported == pytest.approx(sorted(reported))
    assert 0 <= reported[0] < 0.1 < 0.85 < reported[-1] <= 1


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_job_stops_when_it_is_cancelled(name):
    class Cancelled(Exception):
        pass

    def cancel_halfway(done):
        if done > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        runner.run(example(name), cancel_halfway)


def test_an_analysis_is_stored_and_found_by_its_figures(embedded):
    labels = {"test": "analysis found by figures"}
    unstable, _ = embedded.run({"kind": "stability", "model": "filariasis_sak", "labels": labels})
    embedded.run({"kind": "stability", "model": "filariasis_sak", "parameters": {"b": 143}, "labels": labels})
    query = {"label": "test:analysis found by figures", "kind": "stability", "verdict": "unstable"}
    [found] = embedded.client.get("/v1/jobs", params=query).json()["items"]
    assert (found["id"], found["summary"]["r0"]) == (unstable["id"], pytest.approx(1.5179, rel=1e-4))


def test_the_commands_in_the_docs_work(embedded, tmp_path):
    run_page("docs/analyses.md", embedded, tmp_path)
