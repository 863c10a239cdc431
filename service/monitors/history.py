"""Successive files as a history of reports: what each date added to each place's count for each period."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from service.monitors.roll import Roll
from service.monitors.snapshot import ROW, Indices, Matrix, Rows, Snapshot, rows_of
from service.tables.reading import REPORT, Counts, Place, Reading
from service.tables.table import first_rows, groups


class History:
    """Snapshots are added in the order of their dates. A cell that one leaves out keeps its count."""

    def __init__(self, snapshots: Iterable[Snapshot] = ()) -> None:
        self._clear()
        for snapshot in snapshots:
            self.add(snapshot)

    def _clear(self) -> None:
        self.roll = Roll()
        self.periods: Indices = np.empty(0, np.intp)
        self.values: Matrix = np.empty((0, 0))
        self.diseases: list[str] = []
        self.first: date | None = None
        self.last: Snapshot | None = None
        self._others: dict[str, Matrix] = {}
        self._rows: list[Rows] = []
        self._reached = 0
        """The last period that was known before the last date."""

    @property
    def names(self) -> list[str]:
        return [place["name"] for place in self.roll.places]

    @property
    def times(self) -> list[str]:
        return [date.fromordinal(day).isoformat() for day in self.periods.tolist()]

    def has_calendar_of(self, snapshot: Snapshot) -> bool:
        if self.last is None:
            return True
        ours, theirs = self.last.reading, snapshot.reading
        if (ours.cadence, ours.week_start) != (theirs.cadence, theirs.week_start):
            return False
        shared = self.periods[(self.periods >= snapshot.periods[0]) & (self.periods <= snapshot.periods[-1])]
        return bool(np.isin(shared, snapshot.periods).all())

    def add(self, snapshot: Snapshot) -> None:
        if snapshot.restarts or not self.has_calendar_of(snapshot):
            self._clear()
        if self.last and self.last.as_of < snapshot.as_of:
            self._reached = int(self.periods[-1])
        self.first, self.last = self.first or snapshot.as_of, snapshot
        self.diseases = snapshot.reading.diseases or self.diseases
        places = np.array(self.roll.enrol(snapshot.places), dtype=np.intp)
        self._widen(snapshot)
        cells = np.ix_(places, np.searchsorted(self.periods, snapshot.periods))
        if len(snapshot.reports):
            self._add_dated(snapshot, places)
        else:
            self._add_plain(snapshot, places, self.values[cells])
        pairs = ((self._others[name], values) for name, values in snapshot.others.items())
        for held, given in ((self.values, snapshot.values), *pairs):
            held[cells] = np.where(np.isnan(given), held[cells], given)

    def reports(self) -> Rows:
        """One for each place, period and date, in that order. A period's first stays even if it is of no case."""
        rows = np.concatenate([np.empty(0, ROW), *self._rows])
        cells = groups(rows["place"].astype(np.intp), *(groups(rows[key].astype(np.intp)) for key in ("period", "day")))
        sums = rows[first_rows(cells)]
        sums["value"] = np.bincount(cells, rows["value"])
        opens = (np.diff(sums["place"], prepend=-1) != 0) | (np.diff(sums["period"], prepend=-1) != 0)
        self._rows = [sums[opens | (sums["value"] != 0)]]
        return self._rows[0]

    def counts(self, fewest_dates: int) -> Counts:
        """As a file that held it all would be read: with its dates of report, if there are that many."""
        assert self.last is not None
        rows, known = self.reports(), ~np.isnan(self.values)
        reports = np.empty(len(rows), REPORT)
        reports["step"] = np.searchsorted(self.periods, rows["period"])
        reports["day"], reports["value"] = rows["day"], rows["value"]
        by_place = np.split(reports, np.searchsorted(rows["place"], np.arange(1, len(known))))
        places = [
            Place(**place, has_parts=False, total=float(np.nansum(values)) if count else None, reported=count)
            for place, values, count in zip(self.roll.places, self.values, known.sum(axis=1).tolist(), strict=True)
        ]
        is_dated = len(np.unique(rows["day"])) >= fewest_dates
        others = np.array(list(self._others.values())).reshape(-1, *known.shape).swapaxes(0, 1)
        return Counts(self._reading(is_dated), self.times, places, self.values, others, by_place if is_dated else [])

    def _reading(self, is_dated: bool) -> Reading:
        assert self.last is not None
        reading, (first, last) = self.last.reading, map(date.fromordinal, self.periods[[0, -1]].tolist())
        span = {"first": first, "last": last, "last_reported": last, "periods": len(self.periods)}
        columns = reading.columns.model_copy(update={"numeric": list(self._others)})
        dates = {"last_report": self.last.as_of if is_dated else None, "absent": "missing"}
        return reading.model_copy(update={**span, **dates, "columns": columns})

    def _widen(self, snapshot: Snapshot) -> None:
        periods = np.union1d(self.periods, snapshot.periods)

        def widened(values: Matrix | None) -> Matrix:
            wide = np.full((len(self.roll.places), len(periods)), np.nan)
            if values is not None:
                wide[: len(values), np.searchsorted(periods, self.periods)] = values
            return wide

        self.values = widened(self.values)
        self._others = {name: widened(self._others.get(name)) for name in self._others | snapshot.others}
        self.periods = periods

    def _add_plain(self, snapshot: Snapshot, places: Indices, before: Matrix) -> None:
        at, step = np.nonzero(~np.isnan(snapshot.values) & (snapshot.values != before))
        added = snapshot.values[at, step] - np.nan_to_num(before[at, step])
        rows = rows_of(places[at], snapshot.periods[step], snapshot.as_of.toordinal(), added)
        fills_a_gap = np.isnan(before[at, step]) & (rows["period"] <= self._reached)
        self._rows.append(rows[~fills_a_gap])
        if fills_a_gap.any():
            self._rows += self._as_the_others_arrived(rows[fills_a_gap])

    def _as_the_others_arrived(self, late: Rows) -> list[Rows]:
        """Counts for periods that were unknown, and not low: a new place's past, or a return that was skipped.

        Dated today, they would teach that counts which have come are far from complete. So each is spread over the
        dates on which the other places' counts for its period came.
        """
        rows = np.concatenate(self._rows)
        days, periods = np.unique(np.append(rows["day"], late["day"][0])), np.unique(late["period"])
        rows = rows[np.isin(rows["period"], periods)]
        totals = np.zeros((len(periods), len(days)))
        np.add.at(totals, (np.searchsorted(periods, rows["period"]), np.searchsorted(days, rows["day"])), rows["value"])
        totals = totals.cumsum(axis=1)
        # With no others to go by, a count is taken to have been whole on the first date after its period began.
        begun = (days > periods[:, None]) | (days == days[-1])
        shares = np.where(totals[:, -1:] > 0, totals / np.maximum(totals[:, -1:], 1e-9), begun)
        which, spread, so_far = np.searchsorted(periods, late["period"]), [], np.zeros(len(late))
        opening = np.argmax(shares > 0, axis=1)[which]
        for index, day in enumerate(days.tolist()):
            share = shares[which, index]
            total = np.where(share == 1, late["value"], np.round(late["value"] * share))
            kept = (total != so_far) | (opening == index)
            spread.append(rows_of(late["place"][kept], late["period"][kept], day, (total - so_far)[kept]))
            so_far = total
        return spread

    def _add_dated(self, snapshot: Snapshot, places: Indices) -> None:
        """From its first report on, the file's own account of the cells that it holds replaces ours."""
        given, rows = snapshot.reports.copy(), np.concatenate([np.empty(0, ROW), *self._rows])
        given["place"] = places[given["place"]]
        first, last = given["day"].min(), given["day"].max()
        at, step = np.nonzero(~np.isnan(snapshot.values))
        held = np.zeros(self.values.shape, bool)
        held[places[at], np.searchsorted(self.periods, snapshot.periods[step])] = True
        is_held = held[rows["place"], np.searchsorted(self.periods, rows["period"])]
        undone = rows[is_held & (rows["day"] < first)]
        undone["day"], undone["value"] = first, -undone["value"]
        # So that a period without a case is known to have had none.
        zeros = rows_of(places[at], snapshot.periods[step], last, np.zeros(len(at)))
        self._rows = [rows[~is_held | (rows["day"] < first)], undone, given, zeros]
