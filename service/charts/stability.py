"""The charts of a `stability` job."""

from collections import Counter

from models.schema.stability import EquilibriumPoint, Scan, StabilityReport, StabilityResult
from service.charts.shapes import BLUE, INK, VERMILION, Bars, Chart, Dots, Layer, Line, Plot, Rule
from service.charts.wording import titled
from service.languages import Language

_MOST_BARS = 20
# Real parts that span more than this factor would crowd at zero on a linear axis.
_WIDEST_LINEAR_SPAN = 200


def stability_charts(result: StabilityResult, say: Language) -> dict[str, Chart]:
    charts = {"scan": _scan_chart(result.scan, result, say)} if result.scan else {}
    if result.equilibria:
        charts["eigenvalues"] = eigenvalue_chart(result, say)
    if any(round(value, 2) for value in result.r0_elasticity.values()):
        charts["elasticity"] = _elasticity_chart(result, say)
    return charts


def equilibrium_names(points: list[EquilibriumPoint], say: Language) -> list[str]:
    kinds = {"disease_free": say("Disease-free"), "endemic": say("Endemic"), "unclassified": say("Equilibrium")}
    totals, seen, names = Counter(point.kind for point in points), Counter[str](), []
    for point in points:
        seen[point.kind] += 1
        names.append(kinds[point.kind] + (f" {seen[point.kind]}" if totals[point.kind] > 1 else ""))
    return names


def verdict_word(verdict: str, say: Language) -> str:
    return {"stable": say("stable"), "unstable": say("unstable"), "marginal": say("marginal")}[verdict]


def eigenvalue_chart(report: StabilityReport, say: Language) -> Chart:
    panels = []
    for name, point in zip(equilibrium_names(list(report.equilibria), say), report.equilibria, strict=True):
        fading = [value for value in point.eigenvalues if value.re <= 0]
        growing = [value for value in point.eigenvalues if value.re > 0]
        layers: list[Layer] = [
            Rule("x", 0.0, dash="solid", colour=INK),
            Dots([each.re for each in fading], [each.im for each in fading], say("Does not grow"), BLUE, size=9),
            Dots([each.re for each in growing], [each.im for each in growing], say("Grows"), VERMILION, "triangle", 11),
        ]
        sizes = [abs(value.re) for value in point.eigenvalues if value.re] or [1.0]
        is_wide = max(sizes) > _WIDEST_LINEAR_SPAN * min(sizes)
        title = f"{name}: {verdict_word(point.verdict, say)}"
        panels.append(Plot(layers, title, say("Real part"), x_scale="symlog" if is_wide else "linear"))
    caption = say(
        "One to the right of zero makes the equilibrium unstable. Height (the imaginary part) means oscillation."
    )
    return Chart(say("Eigenvalues"), caption, panels, columns=2, height=150)


def _elasticity_chart(result: StabilityResult, say: Language) -> Chart:
    ranked = sorted(
        (item for item in result.r0_elasticity.items() if round(item[1], 2)), key=lambda item: -abs(item[1])
    )
    names, values = zip(*ranked[:_MOST_BARS], strict=True)
    bars = Bars([titled(name, result, say) for name in names], values, [f"{say.number(v, '+.2f')}%" for v in values])
    return Chart(say("What moves R0"), say("The change in R0 when a parameter rises by 1%."), [bars])


def _scan_chart(scan: Scan, result: StabilityResult, say: Language) -> Chart:
    values, axis = [point.value for point in scan.points], titled(scan.parameter, result, say)
    marks: list[Layer] = []
    if values[0] <= scan.current <= values[-1]:
        marks.append(Rule("x", scan.current, say("Now: {value}", value=scan.current), "dotted", INK))
    if scan.threshold is not None and values[0] <= scan.threshold <= values[-1]:
        marks.append(Rule("x", scan.threshold, say("R0 = 1 at {value}", value=scan.threshold), colour=VERMILION))
    panels = []
    if any(point.r0 is not None for point in scan.points):
        r0 = Line(values, [point.r0 for point in scan.points])
        panels.append(Plot([r0, Rule("y", 1.0), *marks], "R0", axis, from_zero=True))
    found = [(point.value, each) for point in scan.points for each in point.equilibria]
    stable = [(value, each) for value, each in found if each.verdict == "stable"]
    other = [(value, each) for value, each in found if each.verdict != "stable"]
    for name in (result.provenance.model.get("infected") or result.state_order)[:3]:
        layers: list[Layer] = [
            Dots(
                [x for x, _ in stable],
                [each.state[name] for _, each in stable],
                say("Stable equilibrium"),
                BLUE,
                size=5,
            ),
            Dots(
                [x for x, _ in other], [each.state[name] for _, each in other], say("Not stable"), VERMILION, "ring", 5
            ),
        ]
        panels.append(Plot([*layers, *marks], titled(name, result, say), axis))
    title = say("R0 and the equilibria along {parameter}", parameter=scan.parameter)
    return Chart(title, say("Where R0 is below 1, a few cases die out."), panels, columns=2, height=160)
