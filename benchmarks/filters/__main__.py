import os

# Before any library starts its threads.
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

from benchmarks.filters import jobs, passes, vectorising
from models import runner

runner.prepare({"kind": "stability"})
for measure in (passes.against_peers, jobs.whole_jobs, jobs.first_jobs, jobs.growth, vectorising.packed_shares):
    header, *rows = measure()
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
