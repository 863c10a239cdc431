"""Finds the year of periods that are written without one."""

from dataclasses import replace
from itertools import pairwise

from models.errors import quoted
from service.tables.hints import Hints, ask, unreadable
from service.tables.remarks import Remarks
from service.tables.table import Table, first_rows
from service.tables.time.columns import When
from service.tables.time.stamps import without_dates, years_in
from service.tables.time.styles import rough_start

_HALF_A_YEAR = 182


def with_years(when: When, table: Table, hints: Hints, remarks: Remarks) -> When:
    """The hint, the titles or the file's name gives the year of the first row. After December comes the next."""
    if any(stamp and stamp.day and not stamp.month for stamp in when.stamps):
        fix = "Add a column with the date, or post the counts in a request with numbers for times."
        raise unreadable(f"{quoted(when.name)} numbers the days, but no column gives their month.", fix)
    if all(stamp is None or stamp.has_year for stamp in when.stamps):
        return when
    seasons = [column for column in table.columns if "season" in column.roles]
    if several := next((column for column in seasons if len(column.labels) > 1), None):
        cause = f"Each {quoted(several.name)} lies in two calendar years, so the rows do not say which is theirs."
        raise unreadable(cause, "Add a column with the calendar year or the date.")
    table = replace(table, titles=(*table.titles, *(column.labels[0] for column in seasons)))
    in_file_order = [
        (code, stamp) for code in first_rows(when.codes).argsort().tolist() if (stamp := when.stamps[code])
    ]
    days = [rough_start(stamp).timetuple().tm_yday for _, stamp in in_file_order]
    falls = [index for index, (earlier, later) in enumerate(pairwise(days), start=1) if later < earlier]
    # Rows that are merely unsorted fall many times, and a season that crosses New Year falls once, and far.
    turn = falls[0] if len(falls) == 1 and days[falls[0] - 1] - days[falls[0]] > _HALF_A_YEAR else len(days)
    year = hints.year or _year_shown(when, table, hints, turn < len(days), remarks)
    if turn < len(days):
        message = f"The rows run past the end of {year}, so the later ones are read as {year + 1}."
        remarks.warn("year_turns", message, year=year, hint="year")
    stamps = list(when.stamps)
    for position, (code, stamp) in enumerate(in_file_order):
        stamps[code] = stamp if stamp.has_year else stamp._replace(year=year + (position >= turn))
    return replace(when, stamps=tuple(stamps))


def _year_shown(when: When, table: Table, hints: Hints, turns: bool, remarks: Remarks) -> int:
    headings = [*table.titles, *(column.name for column in table.columns if not column.roles & {"population", "code"})]
    heading, name = " ".join(headings), hints.filename or ""
    in_table = years_in(without_dates(heading))
    years = sorted(in_table or years_in(without_dates(name)))
    if years and years == list(range(years[0], years[0] + 1 + turns)):
        source = "its headings" if in_table else "the file's name"
        message = f"The periods have no year, so it is taken from {source}: {years[0]}."
        remarks.warn("year_assumed", message, year=years[0], hint="year")
        return years[0]
    example = next(iter(when.columns[0].sample), "")
    raise ask(
        "year",
        f"Periods such as {quoted(example)} have no year.",
        map(str, sorted(years_in(f"{heading} {name}"))),
        "It is that of the first row.",
    )
