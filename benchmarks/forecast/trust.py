"""What an estimate says of its own skill, beside what its forecasts for the same periods really scored."""

import sys
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.forecast.jobs import result_of, table
from benchmarks.forecast.series import DATA, real_series
from models.schema.forecast import MEDIAN

MONTHS = 18


def main() -> None:
    if not DATA.is_dir():
        sys.exit(f"Skipped: the series are other people's data, and are not in {DATA}.")
    threadpool_limits(1)
    ratios, wrong = [], 0
    for whole in (each for each in real_series() if each.cadence == "monthly"):
        series = replace(whole, dates=whole.dates[-MONTHS:], values=whole.values[-MONTHS:])
        if np.isnan(series.values).any():
            continue
        request = series.request() | {"forecast": {"horizon": 1}}
        result = result_of(request)
        record = result["track_record"]["cases"]
        first = MONTHS - len(record["times"])
        past = result_of(request | {"kind": "backtest", "origins": list(range(first - 1, MONTHS - 1))})["forecasts"]
        issued, fitted = [each["quantiles"][0][MEDIAN] for each in past], result["series"]["cases"]["predicted"]["mean"]
        *errors, naive = (
            np.linalg.norm(np.subtract(each, record["observed"]))
            for each in (fitted[first:], record["predicted"], issued, record["naive"])
        )
        if naive > 0:
            ratios.append(np.array(errors) / naive)
            wrong += result["findings"][-1]["code"] == "trust_better" and errors[-1] >= naive
    means = np.exp(np.log(ratios).mean(axis=0)).tolist()
    header = ["Windows", "In-sample", "Track record", "Forecasts as issued", "Wrongly called better"]
    print(table(header, [[len(ratios), *means, int(wrong)]]))


if __name__ == "__main__":
    main()
