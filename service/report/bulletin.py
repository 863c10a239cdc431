"""One printable page for a batch, from its jobs' summaries alone: whole results may have been erased."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from models.catalogue import built_in_models
from models.schema.alert import Alert, Level
from service.exports.batch_table import BatchRow, BatchTable
from service.languages import Language, LanguageCode
from service.report import sparkline
from service.report.document import policy_for, style_of, templates
from service.report.standing import level_names
from store.jobs import Job

_STYLE = style_of("report.css", "bulletin.css")
BULLETIN_POLICY = policy_for(_STYLE)

# What fits on a sheet of A4 or letter paper: rows of four charts, and some lines of names.
_CARDS_IN_ROW, _ROWS = 4, 3
_NAMED_LETTERS = 260
_MOST_SILENT = 6


@dataclass(frozen=True)
class Notice:
    """A line at the top of the bulletin, such as what has changed since the last one."""

    label: str
    text: str


@dataclass(frozen=True)
class Group:
    """The places of one level, by priority."""

    count: int
    shown: Sequence[BatchRow]
    others: str


@dataclass(frozen=True)
class Bulletin:
    """It is sent to another process, and the summaries are parsed only there."""

    batch_id: str
    labels: dict[str, str]
    made_at: datetime
    members: Sequence[Job]
    auxiliary: Sequence[Job]
    language: LanguageCode
    notices: Sequence[Notice] = ()
    """Already in that language."""

    @cached_property
    def table(self) -> BatchTable:
        return BatchTable.of(self.members, self.auxiliary, Language(self.language))

    @cached_property
    def alerts(self) -> list[Alert]:
        return [row.alert for row in self.table.rows if row.alert]

    @cached_property
    def say(self) -> Language:
        cadences = {alert.cadence for alert in self.alerts}
        return Language(self.language, cadences.pop() if len(cadences) == 1 else None)

    @property
    def title(self) -> str:
        return self.say.term(self.labels.get("title", "")) or self.labels.get("file") or self.say("Bulletin")

    @property
    def subtitle(self) -> str:
        models, known = sorted({job.model for job in self.members} - {""}), built_in_models()
        names = [self.say.term(known[name].title or name) if name in known else name for name in models[:3]]
        latest = max((alert.latest.time for alert in self.alerts), default=None)
        return " · ".join([*names, *([self.say.numbered(latest)] if latest else [])])

    def groups(self) -> dict[Level, Group]:
        rows = {level: [row for row in self.table.by_priority() if row.level == level] for level in self.table.levels}
        room = _ROWS - (len(self.notices) > 1)
        to_act = min(-(-len(rows["alert"]) // _CARDS_IN_ROW), room - bool(rows["watch"]))
        shown: dict[Level, int] = {"alert": to_act * _CARDS_IN_ROW, "watch": (room - to_act) * _CARDS_IN_ROW}
        shown["unknown"] = _MOST_SILENT
        return {
            level: Group(len(rows[level]), rows[level][:most], self._named(rows[level][most:]))
            for level, most in shown.items()
        }

    def _named(self, rows: Sequence[BatchRow]) -> str:
        whole = self.say.whole
        names = [row.name + ("" if row.latest_expected is None else f" ({whole(row.latest_expected)})") for row in rows]
        return self.say.names(names, _NAMED_LETTERS)


def bulletin_page(bulletin: Bulletin) -> str:
    return templates.get_template("bulletin.html").render(
        bulletin=bulletin,
        table=bulletin.table,
        groups=bulletin.groups(),
        say=bulletin.say,
        levels=level_names(bulletin.say),
        sparkline=sparkline,
        style=_STYLE,
        policy=BULLETIN_POLICY,
    )
