"""Reading a million rows against 100,000, and what other requests see meanwhile."""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import httpx

from benchmarks.files.generated import district_table
from benchmarks.service.common import print_table, seconds_for
from service.tables.hints import Hints
from service.tables.limits import FileLimits
from service.tables.reader import read_counts
from tests.support.servers.deployment import Deployment

MONTHS, ROUNDS = 125, 5


def processor_seconds(content, total):
    started = time.process_time()
    counts = read_counts(content, Hints(), FileLimits())
    seconds = time.process_time() - started
    assert sum(place.total for place in counts.places if not place.has_parts) == total
    return seconds


def listing_seconds(service):
    time.sleep(0.01)
    return seconds_for(lambda: service.client.get("/v1/jobs").raise_for_status())


def upload(service, content):
    """Its seconds, and those of each listing that was asked for meanwhile."""
    others = []
    with httpx.Client(base_url=service.url, timeout=300, trust_env=False) as client, ThreadPoolExecutor(1) as pool:
        uploading = pool.submit(seconds_for, lambda: client.post("/v1/datasets", content=content).raise_for_status())
        while not uploading.done():
            others.append(listing_seconds(service))
    return uploading.result(), others


def main():
    files = [district_table(rows // MONTHS, MONTHS) for rows in (100_000, 1_000_000)]
    alone = [[processor_seconds(*file) for file in files] for _ in range(ROUNDS)]
    with tempfile.TemporaryDirectory(prefix="epikal-") as folder, Deployment(folder) as service:
        idle = [listing_seconds(service) for _ in range(100)]
        uploads = [[upload(service, content) for content, _ in files] for _ in range(3)]
    whole = [[seconds for seconds, _ in pair] for pair in uploads]
    rows = []
    for name, rounds in (("The reader, processor time", alone), ("The whole upload", whole)):
        small, large = map(statistics.median, zip(*rounds, strict=True))
        rows.append((name, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}", "at most 12"))
    print_table(("Reading", "100,000 rows, s", "1,000,000 rows, s", "Ratio", "Target"), rows)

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
