"""Names and axis labels that several charts and the report share."""

from collections.abc import Sequence

from models.schema.job import JobResult
from service.languages import Language, capital


def described(name: str, result: JobResult, say: Language) -> str:
    """What a state or parameter is, without the remarks that follow in its description."""
    model = result.provenance.model
    quantity = (model["states"] | model.get("parameters", {})).get(name)
    description = quantity.get("description") if isinstance(quantity, dict) else None
    return say.term(description or "").split(";")[0].split(". ")[0]


def titled(name: str, result: JobResult, say: Language) -> str:
    description = described(name, result, say)
    return f"{name}: {description}" if description else name


def series_title(name: str, result: JobResult, say: Language) -> str:
    """A flow has an everyday name, such as `cases`; anything else has a symbol."""
    is_flow = any(flow.get("name") == name for flow in result.provenance.model.get("flows", []))
    return capital(say.term(name)) if is_flow else titled(name, result, say)


def time_unit(result: JobResult, say: Language) -> str:
    units = {"day": say("days"), "week": say("weeks"), "month": say("months"), "year": say("years")}
    return units[result.provenance.model["time_unit"]]


def time_axis(times: Sequence[float | str], result: JobResult, say: Language) -> str:
    return "" if isinstance(times[0], str) else say("Time ({unit})", unit=time_unit(result, say))
