"""A pooled batch of 514 places against one of 51, from the file to the bulletin, and the API while that is made.

It leaves out the places' fits, each of which stands alone: every job stores one of a few real results.
"""

import statistics
import tempfile
from collections import defaultdict
from contextlib import closing
from itertools import cycle

from threadpoolctl import threadpool_limits

from benchmarks.files.generated import district_table
from benchmarks.service.common import cost_of, listing_seconds, print_growth, print_table, with_others
from models import runner
from service.batching import prepare_batch
from service.report.bulletin import Bulletin, bulletin_page
from service.settings import Settings
from service.tables.hints import Hints
from service.tables.reader import read_counts
from service.tables.stored import keep
from store import batches, leases, schema
from store.turns import POOL
from tests.support.servers.deployment import Deployment
from worker.pooling import lend

SIZES, MONTHS, REAL_RESULTS, ROUNDS = (51, 514), 120, 4, 1
OWNER, LIMITS = "default", Settings()


def stages(database, places, outcomes):
    """The cost of each, and the id of a batch that has ended. `outcomes` is filled by the first call."""
    content, made = district_table(places, MONTHS)[0], []
    dataset = keep(database, OWNER, None, content, read_counts(content, Hints(), LIMITS))
    document = {"request": {"model": "dengue", "observations": {"dataset": dataset.id}, "forecast": {"horizon": 3}}}

    def submit():
        made.append(batches.submit(database, OWNER, prepare_batch(document, database, OWNER, LIMITS))[0])

    def claim():
        return leases.claim(database, "benchmark", 3_600)

    def record():
        """One batch's worth."""
        for _, outcome in zip(range(made[0].unfinished - 1), cycle(outcomes), strict=False):
            assert leases.succeed(database, claim(), outcome.result, outcome.summary)

    def bulletin():
        jobs = (read(database, OWNER, made[0].id) for read in (batches.members, batches.auxiliary))
        assert "District" in bulletin_page(Bulletin(made[0].id, {}, made[0].created_at, *jobs, "en"))

    costs = {"Checking and queueing": cost_of(submit, ROUNDS)}
    held = list(iter(claim, None))
    stage = next(lease for lease in held if lease.role == POOL)
    costs["Pooling"] = cost_of(lambda: lend(database, stage, lambda _: None), ROUNDS)
    for lease in held:
        if lease.role == POOL:
            leases.succeed(database, lease, {}, {})
    while len(outcomes) < REAL_RESULTS:
        held.append(lease := claim())
        # Half of them have an outbreak, so that the bulletin has places to show.
        lease.request["observations"]["series"][0]["values"][-1] += 1_000 * (len(outcomes) % 2)
        outcomes.append(runner.run(lease.request))
    for lease in held:
        leases.release(database, lease)
    costs["Claiming jobs and storing results"] = cost_of(record, ROUNDS)
    # The first round also compiles the template.
    costs["The bulletin"] = cost_of(bulletin, rounds=3)
    return costs, made[0].id


def main():
    threadpool_limits(1)
    costs, outcomes = defaultdict(list), []
    with tempfile.TemporaryDirectory(prefix="epikal-") as folder, closing(Deployment(folder)) as service:
        schema.migrate(service.database)
        for places in SIZES:
            found, batch_id = stages(service.database, places, outcomes)
            for name, cost in found.items():
                costs[name].append(cost)
        print_growth([f"{places} places" for places in SIZES], costs)

        service.start()
        idle = statistics.median(listing_seconds(service) for _ in range(100))
        rows = []
        for name, part in [
            ("The bulletin, the first since the start", "report"),
            ("The bulletin again", "report"),
            ("The list of places", "results"),
            ("The workbook", "results?format=xlsx"),
        ]:
            seconds, others = with_others(service, "GET", f"/v1/batches/{batch_id}/{part}")
            rows.append(
                (
                    name,
                    f"{seconds:.2f}",
                    *(f"{1000 * each:.0f}" for each in (idle, statistics.median(others), max(others))),
                )
            )
    print_table((f"{SIZES[-1]} places", "Opens in, s", "Another request, idle, ms", "Meanwhile", "The slowest"), rows)


if __name__ == "__main__":
    main()
