"""Two workers against one, on a batch of ensemble filters over the workload of the filter benchmark."""

import statistics

from benchmarks.filters import workload
from benchmarks.service.common import print_table, run_batch, seconds_for, wait_for_workers, ways_to_run

JOBS, WEEKS, MEMBERS, ROUNDS = 60, 520, 1_000, 3


def main():
    request = workload.request(workload.weekly_counts(WEEKS), "enkf", MEMBERS)
    rows = []
    with ways_to_run() as ways:
        for name, deploy in ways.items():
            with deploy(workers=1) as one, deploy(workers=2) as two:
                wait_for_workers(two, 2)
                for service in (one, two):
                    run_batch(service, [request] * 4)
                rounds = [
                    [seconds_for(run_batch, each, [request] * JOBS) for each in (one, two)] for _ in range(ROUNDS)
                ]
            alone, paired = map(statistics.median, zip(*rounds, strict=True))
            rows.append((name, f"{alone:.2f}", f"{paired:.2f}", f"{alone / paired:.2f}", "at least 1.7"))
    print_table((f"{JOBS} jobs, POST to end", "One worker, s", "Two workers, s", "Speed-up", "Target"), rows)


if __name__ == "__main__":
    main()
