"""Finds jobs by what they are and by the figures of their results, newest first."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from sqlalchemy import (
    CTE,
    BigInteger,
    ColumnElement,
    Connection,
    Select,
    exists,
    func,
    literal,
    select,
    tuple_,
    union_all,
)

from store.database import Database
from store.jobs import SELECT_JOBS, Job
from store.tables import job_labels, jobs

_FEW = 1_000


@dataclass(frozen=True)
class Selection:
    """Which jobs to look at. Mappings are keyed by a column of the jobs table."""

    one_of: Mapping[str, Sequence[str]] = field(default_factory=dict)
    labels: Sequence[tuple[str, str]] = ()
    created_from: datetime | None = None
    created_before: datetime | None = None


@dataclass(frozen=True)
class Figures:
    """What their results must say. A job without the figure does not pass."""

    one_of: Mapping[str, Sequence[str]] = field(default_factory=dict)
    at_least: Mapping[str, float] = field(default_factory=dict)
    at_most: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class LatestPer:
    """Keeps the newest selected job for each value of a label or, without one, for each place."""

    label: str | None = None


def page(
    database: Database,
    organisation: str,
    selection: Selection,
    figures: Figures,
    latest_per: LatestPer | None,
    limit: int,
    before: int | None = None,
) -> list[Job]:
    """`before` is the `number` of the last job on the previous page.

    The latest jobs are chosen before their figures are tested. The other way round, a district whose Rt has since
    fallen would be listed with an old job.
    """
    with database.read() as connection:
        tests = [*_one_of(figures.one_of), *_bounds(connection, organisation, figures)]
        if latest_per is not None:
            latest = SELECT_JOBS.where(jobs.c.number.in_(_latest(organisation, selection, latest_per)), *tests)
            query = _by_number(latest, jobs.c.number, before)
        elif selection.labels:
            query = _by_label(organisation, selection, before).where(*tests)
        else:
            query = _by_columns(organisation, selection, tests, limit, before)
        return [Job(**row) for row in connection.execute(query.limit(limit)).mappings()]


def spelled_as_stored(database: Database, organisation: str, places: Sequence[str]) -> list[str]:
    """A name that no job has exactly stands for those that differ from it only in case."""
    rows = jobs.alias().c
    with database.read() as connection:
        exact = (select(rows.number).where(rows.organisation == organisation, rows.place == each) for each in places)
        unknown = {
            name.casefold() for name, query in zip(places, exact, strict=True) if not connection.scalar(query.limit(1))
        }
        stored = (
            connection.scalars(select(_distinct(rows.place, [rows.organisation == organisation]))) if unknown else ()
        )
        return [*places, *(name for name in stored if name and name.casefold() in unknown)]


def _by_number(query: Select[Any], number: ColumnElement[int], before: int | None) -> Select[Any]:
    return (query if before is None else query.where(number < before)).order_by(number.desc())


def _by_label(organisation: str, selection: Selection, before: int | None) -> Select[Any]:
    """The label's index is in the order of arrival too, so a rare label is found without a scan."""
    (name, value), label = selection.labels[0], job_labels.c
    query = SELECT_JOBS.join(job_labels).where(label.organisation == organisation, label.name == name)
    return _by_number(query.where(label.value == value, *_selected(selection)), label.job_number, before)


def _by_columns(
    organisation: str, selection: Selection, tests: Sequence[ColumnElement[bool]], limit: int, before: int | None
) -> Select[Any]:
    def matching(columns: Select[Any], part: Selection) -> Select[Any]:
        return columns.where(jobs.c.organisation == organisation, *_selected(part), *tests)

    if selection.created_from or selection.created_before:
        return _by_date(matching(SELECT_JOBS, selection), organisation, before)
    for name, values in selection.one_of.items():
        if len(values) > 1:
            # An index is in order only within one value, so take a page for each and merge them.
            parts = (replace(selection, one_of={**selection.one_of, name: [value]}) for value in values)
            pages = (_by_number(matching(select(jobs.c.number), part), jobs.c.number, before) for part in parts)
            numbers = union_all(*(page.limit(limit).subquery().select() for page in pages))
            return _by_number(SELECT_JOBS.where(jobs.c.number.in_(numbers)), jobs.c.number, None)
    return _by_number(matching(SELECT_JOBS, selection), jobs.c.number, before)


def _by_date(query: Select[Any], organisation: str, before: int | None) -> Select[Any]:
    """Along the index of dates, so that a page of old jobs is not reached by way of all the newer ones."""
    if before is not None:
        # The previous page's last job or, if that has been erased, the one that arrived before it.
        last = jobs.alias().c
        date = select(last.created_at).where(last.organisation == organisation, last.number <= before)
        cursor = tuple_(date.order_by(last.number.desc()).limit(1).scalar_subquery(), literal(before, BigInteger))
        query = query.where(tuple_(jobs.c.created_at, jobs.c.number) < cursor)
    return query.order_by(jobs.c.created_at.desc(), jobs.c.number.desc())


def _bounds(connection: Connection, organisation: str, figures: Figures) -> Iterator[ColumnElement[bool]]:
    """A few matches are found soonest in the figure's index, and many by walking back from the newest job.

    SQLite cannot tell the two apart, so we count, and add 0 to the figure to keep it from using the index.
    """
    for name in sorted({*figures.at_least, *figures.at_most}):
        bounds = figures.at_least.get(name, -math.inf), figures.at_most.get(name, math.inf)
        matches = select(jobs.c.number).where(jobs.c.organisation == organisation, jobs.c[name].between(*bounds))
        are_many = connection.scalar(matches.order_by(jobs.c[name]).offset(_FEW).limit(1)) is not None
        yield (jobs.c[name] + 0 if are_many else jobs.c[name]).between(*bounds)


def _one_of(choices: Mapping[str, Sequence[str]]) -> list[ColumnElement[bool]]:
    return [jobs.c[name].in_(values) for name, values in choices.items() if values]


def _selected(selection: Selection) -> list[ColumnElement[bool]]:
    conditions = [jobs.c.role.is_(None), *_one_of(selection.one_of)]
    for name, value in selection.labels:
        label = job_labels.alias().c
        conditions.append(exists().where(label.job_number == jobs.c.number, label.name == name, label.value == value))
    if selection.created_from is not None:
        conditions.append(jobs.c.created_at >= selection.created_from)
    if selection.created_before is not None:
        conditions.append(jobs.c.created_at < selection.created_before)
    return conditions


def _distinct(group: ColumnElement[Any], scope: Sequence[ColumnElement[bool]]) -> CTE:
    """Steps along the index from each value to the next, where DISTINCT would read every row. It ends with a null."""
    groups = select(func.min(group).label("value")).where(*scope).cte("job_groups", recursive=True)
    following = select(func.min(group)).where(*scope, group > groups.c.value).correlate(groups).scalar_subquery()
    return groups.union_all(select(following).where(groups.c.value.is_not(None)))


def _latest(organisation: str, selection: Selection, per: LatestPer) -> Select[Any]:
    """The number of each group's newest job. Its cost follows the number of groups, however long their history."""
    if per.label is None:
        rows = jobs.alias().c
        group, number, scope = rows.place, rows.number, [rows.organisation == organisation]
    else:
        rows = job_labels.alias().c
        group, number, scope = rows.value, rows.job_number, [rows.organisation == organisation, rows.name == per.label]
    groups = _distinct(group, scope)
    # As a value rather than a join, so that the planner can only walk the group from its newest job.
    is_selected = select(func.count()).where(jobs.c.number == number, *_selected(selection)).correlate_except(jobs)
    newest = select(number).where(*scope, group == groups.c.value, is_selected.scalar_subquery() > 0)
    return select(newest.order_by(number.desc()).limit(1).correlate(groups).scalar_subquery()).select_from(groups)
