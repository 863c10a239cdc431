"""Made-up weekly files, and a monitor as its users call it."""

from datetime import date, timedelta

import numpy as np

from service.monitors.snapshot import Snapshot
from service.tables.hints import Hints
from service.tables.limits import FileLimits
from service.tables.reader import read_counts

FIRST_WEEK = date(2019, 1, 7)
WAIT = {"Prefer": "wait=200"}


def week(index):
    return FIRST_WEEK + timedelta(weeks=index)


def steady(weeks, level=50, seed=0):
    return np.random.default_rng([level, seed]).poisson(level, weeks).tolist()


def table(counts, first=0, heading="cases"):
    """`counts` has a list for each place, with None where there is no row."""
    rows = (
        f"{place},{week(first + index)},{count}\n"
        for place, values in counts.items()
        for index, count in enumerate(values)
        if count is not None
    )
    return f"district,week,{heading}\n{''.join(rows)}".encode()


def snapshot(content, as_of, **hints):
    counts = read_counts(content, Hints(**hints), FileLimits())
    made = Snapshot.of(counts, as_of, None)
    return Snapshot.unpacked(as_of, made.packed())


class Monitor:
    def __init__(self, service, headers=None, **settings):
        self.client, self.headers = service.client, headers or {}
        document = {"name": "Dengue", "request": {"model": "dengue"}} | settings
        answer = self.client.post("/v1/monitors", json=document, headers=self.headers)
        assert answer.status_code == 201, answer.text
        self.id = answer.json()["id"]
        self.path = f"/v1/monitors/{self.id}"

    def post(self, content, as_of, headers=None, **query):
        query = {"as_of": str(as_of)} | query
        return self.client.post(
            f"{self.path}/data", content=content, params=query, headers=self.headers | (headers or {})
        )

    def send(self, content, as_of, **query):
        """The run, once it has ended."""
        answer = self.post(content, as_of, WAIT, **query)
        assert answer.is_success, answer.text
        return answer.json()

    def get(self, part="", **query):
        answer = self.client.get(f"{self.path}{part}", params=query, headers=self.headers)
        assert answer.is_success, answer.text
        return answer.json()

    def jobs(self, run):
        """The ids, by place."""
        rows = self.client.get(f"/v1/batches/{run['id']}/results", headers=self.headers).json()["rows"]
        return {row["place"]: row["job"] for row in rows}

    def of_place(self, run, place, part="result"):
        answer = self.client.get(f"/v1/jobs/{self.jobs(run)[place]}/{part}", headers=self.headers)
        assert answer.is_success, answer.text
        return answer.json()
