"""A finished job as its reader sees it. A new kind of job gets its charts and its report with one line here."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

from models.kinds import KINDS
from models.periods import Cadence, infer_cadence
from models.schema.estimate_result import EstimateResult
from models.schema.job import JobResult
from service.charts import paths
from service.charts.estimate import estimate_charts
from service.charts.forecast import backtest_charts
from service.charts.shapes import Chart
from service.charts.stability import stability_charts
from service.charts.sweep import sweep_charts
from service.languages import Language, LanguageCode
from service.report import analyses
from service.report.estimate import backtest_outline, estimate_outline
from service.report.outline import Outline
from service.report.programme import programme_outline
from service.report.stability import stability_outline
from service.report.standing import place_name


def _estimate_outline(result: EstimateResult, say: Language) -> Outline:
    usual = estimate_outline(result, say)
    return programme_outline(usual, result.programme, result, say) if result.programme else usual


VIEWS: dict[str, tuple[Callable[[Any, Language], dict[str, Chart]], Callable[[Any, Language], Outline]]] = {
    "estimate": (estimate_charts, _estimate_outline),
    "backtest": (backtest_charts, backtest_outline),
    "stability": (stability_charts, stability_outline),
    "simulate": (paths.simulate_charts, analyses.simulate_outline),
    "discretization": (paths.discretization_charts, analyses.discretization_outline),
    "perturbation": (paths.perturbation_charts, analyses.perturbation_outline),
    "twin": (paths.twin_charts, analyses.twin_outline),
    "sweep": (sweep_charts, analyses.sweep_outline),
}


@dataclass(frozen=True)
class Subject:
    """It is sent to another process, and the stored result is parsed only there."""

    job_id: str
    kind: str
    place: str | None
    labels: dict[str, str]
    finished_at: datetime | None
    result_text: str
    language: LanguageCode

    @cached_property
    def result(self) -> JobResult:
        return KINDS[self.kind].result.model_validate_json(self.result_text)

    @cached_property
    def say(self) -> Language:
        return Language(self.language, self._cadence())

    @cached_property
    def charts(self) -> dict[str, Chart]:
        return VIEWS[self.kind][0](self.result, self.say)

    @property
    def outline(self) -> Outline:
        return VIEWS[self.kind][1](self.result, self.say)

    @property
    def model_title(self) -> str:
        model = self.result.provenance.model
        return self.say.term(model.get("title") or model["name"])

    @property
    def title(self) -> str:
        place = place_name(self.place, self.labels)
        return " · ".join(filter(None, [self.say.term(self.labels.get("title", "")) or self.model_title, place]))

    def _cadence(self) -> Cadence | None:
        given: Cadence | None = self.result.provenance.request.get("observations", {}).get("cadence")
        days = [date.fromisoformat(time) for time in getattr(self.result, "times", []) if isinstance(time, str)]
        return given or (infer_cadence(days) if len(days) > 1 else None)
