"""A data value set, ready to post to DHIS2's /api/dataValueSets."""

from pydantic import Field

from models.errors import InvalidRequest
from models.periods import Period, dhis2_id
from models.schema.forecast import LOWER, MEDIAN, UPPER
from models.validation import Output
from service.exports.forecasts import Exported, require_distinct


class DataValue(Output):
    """One number for DHIS2."""

    data_element: str = Field(serialization_alias="dataElement", description="The id given for this quantile.")
    period: str = Field(description="The period's DHIS2 id.")
    org_unit: str = Field(serialization_alias="orgUnit", description="The place's id, as it came in the file.")
    value: str = Field(description="The count, rounded, since most data elements take whole numbers only.")


class DataValueSet(Output):
    """Forecasts as DHIS2 imports them."""

    data_values: list[DataValue] = Field(serialization_alias="dataValues", description="By place, then by period.")


def data_value_set(exported: list[Exported], median: str | None, lower: str | None, upper: str | None) -> DataValueSet:
    """`median`, `lower` and `upper` are the data elements for the median and the ends of the 95% interval."""
    elements = {level: element for level, element in ((MEDIAN, median), (LOWER, lower), (UPPER, upper)) if element}
    if MEDIAN not in elements:
        fix = "Add `median=ID`, and `lower=ID` and `upper=ID` if you want the 95% interval."
        raise InvalidRequest.at("median", "DHIS2 needs a data element for the forecast.", fix)
    if len(set(elements.values())) < len(elements):
        raise InvalidRequest.at("median", "One data element is named twice.", "Give each quantile its own.")
    org_units = [_org_unit(each) for each in exported]
    require_distinct((org_unit, "") for org_unit in org_units)
    values = [
        DataValue(
            data_element=element, period=_period_id(period), org_unit=org_unit, value=f"{max(quantiles[level], 0):.0f}"
        )
        for each, org_unit in zip(exported, org_units, strict=True)
        for period, quantiles in zip(each.periods, each.forecast.quantiles, strict=True)
        for level, element in elements.items()
    ]
    return DataValueSet(data_values=values)


def _org_unit(each: Exported) -> str:
    if each.location is None:
        fix = "Add `location=ID` for one job, or give each request of a batch the label `location`."
        raise InvalidRequest.at("location", "DHIS2 needs an org unit, and the job has no place.", fix)
    return each.org_unit or each.location


def _period_id(period: Period) -> str:
    try:
        return dhis2_id(period)
    except ValueError as error:
        raise InvalidRequest.at(
            "format", f"{error}.", "Upload the file with the hint `week_start`, or use `format=csv`."
        ) from None
