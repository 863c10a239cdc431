"""Finds jobs by what they are and by the figures of their results, newest first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Select, exists, func, select

from store.database import Database
from store.jobs import SELECT_JOBS, Job
from store.tables import job_labels, jobs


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
    order: ColumnElement[int] = jobs.c.number
    query = SELECT_JOBS
    if latest_per is not None:
        query = query.where(jobs.c.number.in_(_latest(organisation, selection, latest_per)))
    elif selection.labels:
        # The label's index is in the order of arrival too, so a rare label is found without a scan.
        name, value = selection.labels[0]
        label = job_labels.c
        query = query.join(job_labels).where(
            label.organisation == organisation, label.name == name, label.value == value
        )
        query, order = query.where(*_selected(selection)), label.job_number
    else:
        query = query.where(jobs.c.organisation == organisation, *_selected(selection))
    query = query.where(
        *_one_of(figures.one_of),
        *(jobs.c[name] >= bound for name, bound in figures.at_least.items()),
        *(jobs.c[name] <= bound for name, bound in figures.at_most.items()),
        *([] if before is None else [order < before]),
    )
    with database.read() as connection:
        return [Job(*row) for row in connection.execute(query.order_by(order.desc()).limit(limit))]


def _one_of(choices: Mapping[str, Sequence[str]]) -> list[ColumnElement[bool]]:
    return [jobs.c[name].in_(values) for name, values in choices.items() if values]


def _selected(selection: Selection) -> list[ColumnElement[bool]]:
    conditions = _one_of(selection.one_of)
    for name, value in selection.labels:
        label = job_labels.alias().c
        conditions.append(exists().where(label.job_number == jobs.c.number, label.name == name, label.value == value))
    if selection.created_from is not None:
        conditions.append(jobs.c.created_at >= selection.created_from)
    if selection.created_before is not None:
        conditions.append(jobs.c.created_at < selection.created_before)
    return conditions


def _latest(organisation: str, selection: Selection, per: LatestPer) -> Select[Any]:
    """The number of each group's newest job. Its cost follows the number of groups, however long their history."""
    if per.label is None:
        rows = jobs.alias().c
        group, number, scope = rows.place, rows.number, [rows.organisation == organisation]
    else:
        rows = job_labels.alias().c
        group, number, scope = rows.value, rows.job_number, [rows.organisation == organisation, rows.name == per.label]
    # Steps along the index from each value to the next, where DISTINCT would read every row.
    groups = select(func.min(group).label("value")).where(*scope).cte("job_groups", recursive=True)
    following = select(func.min(group)).where(*scope, group > groups.c.value).correlate(groups).scalar_subquery()
    groups = groups.union_all(select(following).where(groups.c.value.is_not(None)))
    # As a value rather than a join, so that the planner can only walk the group from its newest job.
    is_selected = select(func.count()).where(jobs.c.number == number, *_selected(selection)).correlate_except(jobs)
    newest = select(number).where(*scope, group == groups.c.value, is_selected.scalar_subquery() > 0)
    return select(newest.order_by(number.desc()).limit(1).correlate(groups).scalar_subquery()).select_from(groups)
