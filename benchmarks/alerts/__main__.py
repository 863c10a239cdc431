"""Prints the alerts' tables of docs/accuracy.md."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.alerts.outbreaks import catch, margins
from benchmarks.alerts.panels import DATA, PANELS
from benchmarks.alerts.worth import brier, cases_of, passed, worth
from benchmarks.forecast.jobs import table
from models.schema.alert import AlertSettings

METHODS = ("auto", "quartile", "mean_sd", "endemic_channel", "farrington")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--cache", type=Path, help="a folder in which to keep the backtests' forecasts between runs")
cache = parser.parse_args().cache
if not DATA.is_dir():
    sys.exit(f"Skipped: the panels are other people's data, and are not in {DATA}.")
threadpool_limits(1)

lists, catches = [], []
with tempfile.TemporaryDirectory() as scratch:
    for panel in PANELS:
        name = panel.name + " (tuning)" * panel.is_for_tuning
        cases = cases_of(panel, cache or Path(scratch), AlertSettings())
        scores = brier(cases, "chance"), brier(cases, "is_above")
        ranks = worth(cases, "priority"), worth(cases, "latest_excess")
        lists.append([name, *ranks, *scores, scores[0] / scores[1], passed(cases, "watch"), passed(cases, "normal")])
        found = {method: margins(panel, AlertSettings(method=method)) for method in METHODS}
        share = catch(panel, found["auto"]).flagged
        for method, values in found.items():
            own, equal = catch(panel, values), catch(panel, values, share)
            catches.append([name, own.outbreaks, method, own.flagged, own.caught, own.ahead, equal.caught, equal.ahead])

header = ["Panel", "Worth", "By the latest excess", "Brier", "Persistence", "Ratio", "Watch passed", "Normal passed"]
print(table(header, lists))
header = ["Panel", "Outbreaks", "Method", "Flagged", "Caught", "Excess ahead", "Caught at auto's share", "Excess ahead"]
print(table(header, catches))
held_out = [row for row in catches if not row[0].endswith("(tuning)")]
means = [[method, *np.mean([row[3:] for row in held_out if row[2] == method], axis=0).tolist()] for method in METHODS]
print(table(["Mean over the panels not tuned on", *header[3:]], means))
