"""What counts are compared with on a chart: the usual band, the threshold and last year."""

from models.schema.alert import Alert
from service.charts.shapes import GREEN, GREY, INK, Band, Layer, Line
from service.languages import Language


def usual_layers(alert: Alert, first: float | str, say: Language) -> list[Layer]:
    """From the period `first` on."""
    steps = [step for step, time in enumerate(alert.times) if time >= str(first)]
    times = [alert.times[step] for step in steps]
    ends = ((alert.times[step], alert.usual_lower[step], alert.usual_upper[step]) for step in steps)
    band = [(time, lower, upper) for time, lower, upper in ends if lower is not None and upper is not None]
    layers: list[Layer] = []
    if band:
        label = say("Usual range") if alert.baseline == "season" else say("Recent range")
        x, lower, upper = zip(*band, strict=True)
        layers.append(Band(x, lower, upper, label, GREEN, 0.2))
    lines = (
        Line(times, [alert.threshold[step] for step in steps], say("Threshold"), INK, "dashed", 1.3),
        Line(times, [alert.last_year[step] for step in steps], say("Last year"), GREY, "dotted", 1.5),
    )
    return [*layers, *(line for line in lines if any(value is not None for value in line.y))]
