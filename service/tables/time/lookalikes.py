"""Labels that pass for dates or months one by one, and are something else taken together."""

import re
from collections.abc import Iterable
from itertools import pairwise

from models.errors import quoted
from service.tables.hints import unreadable

_BAND = re.compile(r"([0-9]{1,2}) ?[-\u2013] ?([0-9]{1,3}) ?[^\W\d]*\.?")
_OTHER_DHIS2_PERIODS = {
    "financial years": re.compile(r"[0-9]{4}(?:Feb|April|July|Aug|Sep|Oct|Nov)"),
    "half-years": re.compile(r"[0-9]{4}(?:April|Nov)?S[12]"),
    "quarters from November": re.compile(r"[0-9]{4}NovQ[1-4]"),
    "periods of two months": re.compile(r"[0-9]{4}0[1-6]B"),
}


def are_bands(labels: Iterable[str]) -> bool:
    """Age bands rise and do not overlap. Dates such as 1-4, 2-4 and 3-4, or months such as 01-23 and 02-23, do."""
    distinct = [label for label in set(labels) if label[:1].isdigit()]
    bands = sorted({(int(match[1]), int(match[2])) for match in map(_BAND.fullmatch, distinct) if match})
    is_ordered = all(low < high for low, high in bands) and all(one[1] <= two[0] for one, two in pairwise(bands))
    return len(bands) >= max(2, len(distinct) / 2) and is_ordered


def refuse_other_dhis2_periods(labels: Iterable[str]) -> None:
    """2024April is a year that begins in April, unless it stands among other months."""
    dated = sorted({label for label in labels if label[:4].isdigit()})
    for kind, spelling in _OTHER_DHIS2_PERIODS.items():
        if dated and all(map(spelling.fullmatch, dated)):
            if kind == "financial years" and len({label[4:] for label in dated}) > 1:
                return
            cause = f"Periods such as {quoted(dated[0])} are DHIS2's {kind}, which epikal cannot forecast."
            raise unreadable(cause, "Export days, weeks, fortnights, months, calendar quarters or calendar years.")
