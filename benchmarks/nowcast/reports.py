"""Public reporting histories, as requests."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from benchmarks.forecast.series import DATA


@dataclass(frozen=True)
class History:
    model: str
    days: int
    """In a period."""
    rows: list[tuple[str, str, int]]
    """The period, the date of the report, and the count."""

    @classmethod
    def read(cls, file: str, model: str, days: int) -> dict[str, "History"]:
        places = defaultdict(list)
        with (DATA / "delays" / f"{file}.csv").open(encoding="utf-8") as lines:
            for row in csv.DictReader(lines):
                places[row["place"]].append((row["reference_date"], row["report_date"], int(row["count"])))
        return {place: cls(model, days, rows) for place, rows in places.items()}

    @property
    def times(self) -> list[str]:
        first, last = (date.fromisoformat(end(row[0] for row in self.rows)) for end in (min, max))
        return [(first + timedelta(days=day)).isoformat() for day in range(0, (last - first).days + 1, self.days)]

    @property
    def finals(self) -> list[int]:
        totals = dict.fromkeys(self.times, 0)
        for time, _, count in self.rows:
            totals[time] += count
        return list(totals.values())

    def request(self, times: list[str], as_of: str | None, **fields) -> dict:
        """With the reports dated up to `as_of`, or with the finished counts if that is None."""
        if as_of is None:
            finals = dict(zip(self.times, self.finals, strict=True))
            observations = {"series": [{"values": [finals[time] for time in times]}]}
        else:
            rows = [row for row in self.rows if times[0] <= row[0] <= times[-1] and row[1] <= as_of]
            reports = dict(zip(("times", "reported", "values"), map(list, zip(*rows, strict=True)), strict=True))
            observations = {"as_of": as_of, "series": [{"reports": reports}]}
        return {"model": self.model, "observations": {"times": times} | observations, **fields}
