"""Names and axis labels that several charts and the report share."""

from collections.abc import Sequence

from models.schema.job import JobResult
from service.languages import Language, capital


def titled(name: str, result: JobResult, say: Language) -> str:
    """A state or parameter with what it is, but without the remarks that follow in its description."""
    model = result.provenance.model
    quantity = (model["states"] | model.get("parameters", {})).get(name)
    description = quantity.get("description") if isinstance(quantity, dict) else None
    return f"{name}: {say.term(description).split(';')[0].split('. ')[0]}" if description else name


def series_title(name: str, result: JobResult, say: Language) -> str:
    """A flow has an everyday name, such as `cases`; anything else has a symbol."""
    is_flow = any(flow.get("name") == name for flow in result.provenance.model.get("flows", []))
    return capital(say.term(name)) if is_flow else titled(name, result, say)


def method_name(method: str) -> str:
    return "EnKF" if method == "enkf" else method.upper()


def time_axis(times: Sequence[float | str], result: JobResult, say: Language) -> str:
    units = {"day": say("days"), "week": say("weeks"), "month": say("months"), "year": say("years")}
    return "" if isinstance(times[0], str) else say("Time ({unit})", unit=units[result.provenance.model["time_unit"]])
