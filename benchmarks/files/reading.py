"""Uploading a million rows against 100,000, as counts and as dated reports, and what other requests see meanwhile."""

import statistics
import tempfile
from functools import partial

from benchmarks.files.generated import district_table, report_table
from benchmarks.service.common import cost_of, listing_seconds, print_growth, print_table, with_others
from service.tables.hints import Hints
from service.tables.limits import FileLimits
from service.tables.reader import read_counts
from service.tables.stored import keep
from tests.support.servers.deployment import Deployment

MONTHS, REPORTS_OF_A_PLACE, SIZES, ROUNDS = 125, 1_000, (100_000, 1_000_000), 2


def read_and_store(database, content, total):
    counts = read_counts(content, Hints(snapshots=False if b"reported" in content[:99] else None), FileLimits())
    assert sum(place.total for place in counts.places if not place.has_parts) == total
    keep(database, "default", None, content, counts)


def main():
    files = {
        "Reading and storing counts": [district_table(rows // MONTHS, MONTHS) for rows in SIZES],
        "Reading and storing reports": [report_table(rows // REPORTS_OF_A_PLACE) for rows in SIZES],
    }
    with tempfile.TemporaryDirectory(prefix="epikal-") as folder, Deployment(folder) as service:
        idle = [listing_seconds(service) for _ in range(100)]
        contents = [content for content, _ in files["Reading and storing counts"]]
        uploads = [
            [with_others(service, "POST", "/v1/datasets", content=each) for each in contents] for _ in range(ROUNDS)
        ]
        costs = {
            name: [cost_of(partial(read_and_store, service.database, *file), ROUNDS) for file in pair]
            for name, pair in files.items()
        }
    print_growth([f"{rows:,} rows" for rows in SIZES], costs)
    small, large = (min(seconds for seconds, _ in each) for each in zip(*uploads, strict=True))
    row = ("The whole upload of counts", f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}", "at most 12")
    print_table(("", *(f"{rows:,} rows, s" for rows in SIZES), "Ratio", "Target"), [row])

    meanwhile = [seconds for _, (_, others) in uploads for seconds in others]
    usual, busy, slowest = statistics.median(idle), statistics.median(meanwhile), max(meanwhile)
    print_table(
        ("Other requests during a million rows", "ms", "Against", "Ratio", "Target"),
        [
            ("The median", f"{1000 * busy:.1f}", "an idle service", f"{busy / usual:.2f}", "at most 2"),
            ("The slowest", f"{1000 * slowest:.0f}", "the upload", f"{slowest / large:.2f}", "at most 0.1"),
        ],
    )


if __name__ == "__main__":
    main()
