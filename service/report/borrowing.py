"""What a report says of other places and of covariates."""

from models.schema.estimate_result import EstimateResult
from service.languages import Language
from service.report.outline import Section


def borrowing_sections(result: EstimateResult, say: Language) -> list[Section]:
    text = [say.note(each) for each in result.findings if each.code.startswith(("pooled_", "covariate_"))]
    return [Section(say("What else the forecast draws on"), text)] if text else []
