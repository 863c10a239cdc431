"""How large a request may be. Each limit is also a setting: `max_states` is `EPIKAL_MAX_STATES`."""

from pydantic import BaseModel, Field

from models.errors import InvalidRequest, Problem


class Limits(BaseModel):
    max_expression_length: int = Field(default=2_000, gt=0, description="Characters in one expression.")
    max_expression_depth: int = Field(default=40, gt=0, le=100, description="Nesting in one expression.")
    max_model_length: int = Field(default=50_000, gt=0, description="Characters in all of a model's expressions.")
    max_states: int = Field(default=100, gt=0, description="States of a model, with its estimated parameters.")
    max_parameters: int = Field(default=1_000, gt=0, description="Parameters and derived quantities of a model.")
    max_flows: int = Field(default=1_000, gt=0, description="Flows of a model.")
    max_observations: int = Field(default=20_000, gt=0, description="Times in a request, with the gaps between them.")
    max_reports: int = Field(default=500_000, gt=0, description="Dated reports of one series.")
    max_series: int = Field(default=50, gt=0, description="Series observed at once.")
    max_events: int = Field(default=20_000, gt=0, description="Occurrences of all the events of a request.")
    max_input_values: int = Field(default=500_000, gt=0, description="Inputs, times the times at which any is given.")
    max_horizon: int = Field(default=730, gt=0, description="Periods that a forecast looks ahead.")
    max_members: int = Field(default=200_000, gt=0, description="Members of an ensemble, or particles.")
    max_grid_size: int = Field(default=1_000, gt=0, description="Cells of a sweep, or points of a scan.")
    max_result_values: int = Field(default=5_000_000, gt=0, description="Numbers in one result.")
    max_work: int = Field(
        default=500_000_000_000, gt=0, description="Estimated arithmetic operations of one job; a few minutes."
    )

    def require(self, limit: str, amount: float, field: str, fix: str) -> None:
        """Refuse the request when `amount` is past the named limit."""
        allowed: int = getattr(self, limit)
        if not amount <= allowed:
            size = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.1e}"
            cause = f"This comes to {size}, past the limit {limit} of {allowed:,}."
            remedy = f"{fix} An operator can raise EPIKAL_{limit.upper()}."
            raise InvalidRequest(Problem(field, cause, remedy, limit=limit))


UNLIMITED = Limits.model_validate(dict.fromkeys(Limits.model_fields, 10**18) | {"max_expression_depth": 100})
"""For what the gateway has already checked against the operator's limits."""
