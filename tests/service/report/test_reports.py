import io
import re
from base64 import b64decode
from html import unescape
from xml.etree import ElementTree

import pytest
from PIL import Image

from models.kinds import KINDS
from models.schema.job import Note
from service.charts.shapes import Band, Dots
from service.examples import example_requests
from service.languages import Language
from service.report.subject import VIEWS, Subject

PICTURES = {
    "dengue_scenario": {"forecast", "fit", "scenarios", "rt", "states", "parameters"},
    "dengue_backtest": {"backtest", "skill"},
    "stability_malaria_sisi": {"scan", "eigenvalues", "elasticity"},
    "simulate_malaria_macdonald": {"states", "flows"},
    "discretization_malaria_ross": {"error", "states"},
    "perturbation_malaria_ross": {"separation", "states"},
    "twin_filariasis": {"truth"},
    "sweep_east_java_dengue": {"sweep"},
}
MARKUP = '<img src=x onerror="alert(1)"> $\\frac$ {x} & \x1b'


@pytest.fixture(scope="module")
def run(embedded):
    done = {}

    def run(name):
        if name not in done:
            done[name] = embedded.run(example_requests()[name])
        return f"/v1/jobs/{done[name][0]['id']}", done[name][1]

    return run


def texts_in(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def notes_in(value):
    if isinstance(value, dict) and {"code", "message", "values"} <= value.keys():
        yield Note(**value)
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from notes_in(part)


def test_every_kind_has_a_view_and_is_tested_here():
    assert VIEWS.keys() == KINDS.keys() == {example_requests()[name].get("kind", "estimate") for name in PICTURES}


@pytest.mark.parametrize("name", PICTURES)
def test_a_report_is_one_file_with_its_pictures_and_provenance(embedded, run, name):
    path, result = run(name)
    html = embedded.client.get(f"{path}/report", params={"lang": "id"}).raise_for_status().text
    assert set(re.findall(r'data-plot="(\w+)"', html)) == PICTURES[name]
    addresses = re.findall(r'(?:src|srcset|href)="([^"]*)"', html)
    assert all(address.startswith(("data:image/svg+xml;base64,", "#")) for address in addresses)
    images = [b64decode(address.partition(",")[2]) for address in addresses if address.startswith("data:")]
    assert len(images) == 2 * len(PICTURES[name]) and all(map(texts_in, images))
    text = unescape(html)
    assert path.rpartition("/")[2] in text and f"seed {result['provenance']['seed']}" in text
    assert all(f"{label}: {value}" in text for label, value in example_requests()[name]["labels"].items())
    assert "dibuat oleh model" in text


@pytest.mark.parametrize("name", PICTURES)
def test_every_note_of_a_real_result_is_translated(run, name):
    notes = list(notes_in(run(name)[1]))
    assert notes and [note.code for note in notes if Language("id").note(note) == Language("en").note(note)] == []


def test_the_answer_comes_first_and_has_the_results_figures(embedded, run):
    path, result = run("dengue_scenario")
    html = unescape(embedded.client.get(f"{path}/report", params={"fragment": True}).text)
    answer = html[: html.index("<figure")]
    level, outlook = result["headline"][0]["message"].removesuffix("."), result["findings"][1]
    assert answer.index(level) < answer.index("259 cases") < answer.index(f"Rt is {result['rt']['mean'][-1]:.2f}")
    assert "Expect for January 2021" in answer and f"About {outlook['values']['median']:,.0f} cases" in answer
    assert "How far to trust it" in answer
    assert "Before you act" not in answer, "Notes about priors change no decision."
    assert html.startswith("<article") and "<img" not in html


@pytest.mark.parametrize(
    ("values", "population", "headline"),
    [
        ([0] * 9, 1000, "there is no trend"),
        ([0] * 8 + [1], 1000, "cannot show a trend"),
        ([5, 90, 400, 900, 1500, 2500, 4000, 7000, 9000], 1000, "do not rely"),
    ],
)
def test_a_trend_that_the_data_do_not_bear_out_is_not_the_headline(embedded, values, population, headline):
    observations = {"times": [*range(1, 10)], "series": [{"values": values}]}
    job, _ = embedded.run({"model": "sir", "population": population, "observations": observations})
    html = embedded.client.get(f"/v1/jobs/{job['id']}/report", params={"fragment": True}).text
    assert headline in re.search("<h2>(.*)</h2>", html)[1]


def test_the_fan_is_the_forecasts_quantiles_from_the_last_report(embedded, run):
    path, result = run("dengue_scenario")
    subject = Subject("", "estimate", None, {}, None, embedded.client.get(f"{path}/result").text, "en")
    layers = subject.charts["forecast"].panels[0].layers
    forecast, observed = result["forecast"]["cases"], result["series"]["cases"]["observed"]
    assert [layer.y for layer in layers if isinstance(layer, Dots)] == [observed]
    bands = {layer.label: layer for layer in layers if isinstance(layer, Band)}
    for label, levels in {"50% range": (0.25, 0.75), "95% range": (0.025, 0.975)}.items():
        lower, upper = ([step[forecast["levels"].index(level)] for step in forecast["quantiles"]] for level in levels)
        assert bands[label].x == [result["times"][-1], *forecast["times"]]
        assert (bands[label].lower, bands[label].upper) == ([observed[-1], *lower], [observed[-1], *upper])


def test_the_outlined_cell_of_each_heat_map_is_its_darkest_and_the_results_choice(embedded, run):
    path, result = run("sweep_east_java_dengue")
    subject = Subject("", "sweep", None, {}, None, embedded.client.get(f"{path}/result").text, "en")
    for heat, best in zip(subject.charts["sweep"].panels, ("best", "best_by_filtered_error"), strict=True):
        figures = [float(text.replace(",", "")) for text in heat.texts if "\N{MULTIPLICATION SIGN}" not in text]
        assert heat.outlined == result[best]["index"] and heat.shades[heat.outlined] == 1
        assert float(heat.texts[heat.outlined].replace(",", "")) == (max if best == "best" else min)(figures)


def test_the_report_and_the_image_route_show_the_same_drawing(embedded, run):
    path, _ = run("twin_filariasis")
    embedded_image = re.search(r'<img src="data:[^,]*,([^"]*)"', embedded.client.get(f"{path}/report").text)[1]
    assert b64decode(embedded_image) == embedded.client.get(f"{path}/plots/truth.svg?title=false").content


def test_a_chart_comes_as_svg_or_png_at_the_width_and_in_the_language_asked_for(embedded, run):
    path, _ = run("dengue_scenario")
    assert embedded.client.get(f"{path}/plots").json()["items"][0]["name"] == "forecast"
    svg = embedded.client.get(f"{path}/plots/forecast.svg", params={"width": 400, "lang": "id"})
    assert svg.headers["content-type"] == "image/svg+xml" and ElementTree.fromstring(svg.content).get("width") == "400"
    assert {"Prakiraan", "Dengue · East Java", "Kasus"} <= set(texts_in(svg.content))
    png = embedded.client.get(f"{path}/plots/forecast.png", params={"width": 400})
    image = Image.open(io.BytesIO(png.content))
    assert (png.headers["content-type"], image.format, image.width) == ("image/png", "PNG", 800)


def test_asking_for_what_is_not_there_says_what_is(embedded, run):
    path, _ = run("perturbation_malaria_ross")
    missing = embedded.client.get(f"{path}/plots/forecast.svg")
    assert missing.status_code == 404 and "separation, states" in missing.json()["detail"]
    for wrong in ("plots/states.gif", "plots/states.svg?width=100000", "report?lang=xx"):
        assert embedded.client.get(f"{path}/{wrong}").status_code == 422


def test_users_text_stays_text_in_reports_and_charts(embedded):
    model = {"title": MARKUP, "states": {"x": {"value": 1, "description": MARKUP}}, "equations": {"x": "-x"}}
    job, _ = embedded.run({"kind": "simulate", "model": model, "times": [0, 1], "labels": {MARKUP: MARKUP}})
    report = embedded.client.get(f"/v1/jobs/{job['id']}/report")
    assert "<img src=x" not in report.text and f"{MARKUP}: {MARKUP}" in unescape(report.text)
    assert report.headers["content-security-policy"] in unescape(report.text)
    svg = embedded.client.get(f"/v1/jobs/{job['id']}/plots/states.svg")
    assert MARKUP.replace("\x1b", " ") in texts_in(svg.content)
