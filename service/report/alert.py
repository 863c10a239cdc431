"""What a report says of an alert: its headline, and how the threshold was set."""

from collections.abc import Sequence

from models.schema.alert import Alert
from models.schema.estimate_result import EstimateResult
from models.schema.job import Note
from service.languages import Language
from service.report.outline import Card, Section, told


def counts_text(headline: Sequence[Note], say: Language) -> list[str]:
    sentences = told(headline, say, "count_", "change_", "usual_")
    return [" ".join(sentences)] if sentences else []


def transmission_card(headline: Sequence[Note], say: Language) -> Card | None:
    if sentences := told(headline, say, "rt_"):
        verdict, _, figures = " ".join(sentences).partition(": ")
        return Card(say("Transmission (Rt)"), verdict, figures)
    reasons = told(headline, say, "trend_")
    return Card(say("Transmission (Rt)"), say("Unknown"), reasons[0]) if reasons else None


def method_section(result: EstimateResult, alert: Alert | None, say: Language) -> Section:
    if result.filter.mode == "explicit":
        return Section()
    text = [
        say("Rt comes from a model of how the disease spreads, which is corrected by each period's count."),
        say("The forecast runs the model on, and blends it with simple statistical forecasts where the data allow."),
    ]
    return Section(say("The method, in short"), [*_threshold_text(alert, say), " ".join(text)] if alert else text)


def _threshold_text(alert: Alert, say: Language) -> list[str]:
    methods = {
        "auto": say("The usual count is the middle one of earlier years, so a past epidemic does not raise it.")
        + " "
        + say("The threshold lies above it by more than this place's counts commonly stray."),
        "quartile": say("The threshold is the upper quartile of the same period in earlier years."),
        "mean_sd": say("The threshold is the mean of the same period in earlier years, plus standard deviations."),
        "endemic_channel": say("The threshold is the upper limit of Bortman's endemic channel."),
        "farrington": say("The threshold is Farrington's, in Noufaily's form."),
        "fixed": say("The threshold is the one that was given."),
    }
    how = methods[alert.method]
    if alert.baseline != "season" and alert.method != "fixed":
        how = say("With under two years of history, each count is compared with those just before it.")
    return [f"{how} {say('An alert is a reason to investigate. Only a health office declares an outbreak.')}"]
