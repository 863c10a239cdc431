"""Whole jobs beside the first release, each in a process of its own, in turn. It needs this repository's history."""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.forecast.jobs import table
from benchmarks.forecast.series import DATA

FIRST_RELEASE = "6359159"
ROOT = Path(__file__).parents[1]
# CPU seconds to the first answer, and for the requests after it.
TIMED = """
import json, sys, time
from models import runner
first, *others = json.load(sys.stdin)
runner.warm_up()
runner.run(first)
ready = time.process_time()
for request in others:
    runner.run(request)
print(json.dumps([ready, time.process_time() - ready]))
"""


def districts() -> list[dict]:
    places = defaultdict(list)
    with (DATA / "panels" / "dengue_sri_lanka.csv").open(encoding="utf-8") as file:
        for row in (row for row in csv.DictReader(file) if row["period"] >= "2016"):
            places[row["place"]].append((row["period"], float(row["cases"]) if row["cases"] else None))
    return [
        {"model": "dengue", "forecast": {}, "observations": {"times": times, "series": [{"values": values}]}}
        for times, values in (zip(*rows, strict=True) for rows in places.values())
    ]


def seconds(source: Path, requests: list[dict], cache: str) -> list[float]:
    environment = os.environ | {"PYTHONPATH": str(source), "EPIKAL_CACHE_DIR": cache, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", TIMED]
    return json.loads(
        subprocess.check_output(command, input=json.dumps(requests), text=True, cwd=source, env=environment)
    )


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    if not DATA.is_dir():
        sys.exit(f"Skipped: the counts are other people's data, and are not in {DATA}.")
    requests = [json.loads((ROOT / "examples" / "dengue_forecast.json").read_text()), *districts()]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "models"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        then, now = (seconds(source, requests, f"{folder}/cache-{n}") for n, source in enumerate((Path(folder), ROOT)))
    names = "An empty cache to the first automatic answer", f"{len(requests) - 1} districts' estimates"
    rows = [[name, old, new, new / old] for name, old, new in zip(names, then, now, strict=True)]
    print(table(["CPU seconds", "First release", "Now", "Ratio"], rows))


if __name__ == "__main__":
    main()
