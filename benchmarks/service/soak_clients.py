"""The soak's work, sent as a careful pipeline would: again and again, under one key, until it has an answer."""

import random
import threading
from contextlib import suppress
from functools import partial

import httpx
import numpy as np

from tests.support import monitors, panels
from tests.support.servers.processes import wait_for

VARIANTS = 200
"""Of a small job. Neighbours differ, so that a result under the wrong job shows."""
GROUP = 25
"""Small jobs that a client sends before it waits, so that submissions go on for as long as the kills do."""
JOBS_PER_POOLED_BATCH, JOBS_PER_UPLOAD = 500, 400
MONITORS, PLACES, FIRST_WEEKS = ("North", "South"), 3, 40
SECONDS_OF_PATIENCE = 300
_ARRIVES = [0.6, 0.3, 0.1]


def small_request(number):
    """One in ten is an ensemble filter, and the others are simulations."""
    variant = number % VARIANTS
    flows = [
        {"name": "cases", "from": "S", "to": "I", "rate": "beta * S * I / 763"},
        {"from": "I", "to": "R", "rate": "gamma * I"},
    ]
    states, parameters = {"S": 762, "I": 1, "R": 0}, {"beta": 1.5 + variant / 500, "gamma": 0.45}
    request = {
        "model": {"name": "school", "states": states, "parameters": parameters, "flows": flows},
        "seed": variant,
        "labels": {"number": str(number)},
    }
    if variant % 10:
        return request | {"kind": "simulate", "times": [0, 1, 2, 3]}
    series = {"of": "I", "type": "state", "values": [3, 8, 26, 76, 225]}
    return request | {
        "observations": {"times": [1, 2, 3, 4, 5], "series": [series]},
        "filter": {"method": "enkf", "members": 50, "P0": 0.1, "Q": 1, "R": 100},
    }


def weekly_file(monitor, week):
    """Made-up counts that come late, with an outbreak in each place in turn, so that alerts begin and end."""
    weeks, counts = FIRST_WEEKS + week, {}
    for place in range(PLACES):
        draw = np.random.default_rng([MONITORS.index(monitor), place])
        means = [120 if each >= FIRST_WEEKS and each // 4 % PLACES == place else 30 for each in range(weeks)]
        arrived = [draw.poisson(mean * np.array(_ARRIVES)) for mean in means]
        counts[f"District {place}"] = [int(late[: weeks - each].sum()) for each, late in enumerate(arrived)]
    return monitors.table(counts), monitors.week(weeks)


class Clients:
    """Any thread may take any of the `steps`. Each returns once its work has ended."""

    def __init__(self, service, receiver, jobs):
        self._client, self._receiver, self._jobs = service.client, receiver, jobs
        self._dataset = self._ask("POST", "/v1/datasets", content=panels.as_csv(*panels.made_up(8, 36)))["id"]
        plan = {"request": {"model": "dengue", "forecast": {"horizon": 2}}, "webhook": receiver.url}
        self._monitors = {name: self._ask("POST", "/v1/monitors", json=plan | {"name": name}) for name in MONITORS}
        self._turns, self._weeks = {name: threading.Lock() for name in MONITORS}, dict.fromkeys(MONITORS, 0)
        self.is_uploading = False
        self.accepted = []
        """The id of every job and batch that the service said it had."""
        self.sent_again = []
        """The path of each submission that needed more than one try."""

    def forecasting_steps(self):
        pooled = [partial(self._pooled_batch, each) for each in range(max(self._jobs // JOBS_PER_POOLED_BATCH, 2))]
        weeks = max(self._jobs // JOBS_PER_UPLOAD // len(MONITORS), 4)
        return pooled + [partial(self._next_upload, name) for name in MONITORS] * weeks

    def small_steps(self, count):
        """Half of them go one by one, and half in batches."""
        groups = [range(first, min(first + GROUP, count)) for first in range(0, count, GROUP)]
        return [partial((self._one_by_one, self._listed_batch)[index % 2], each) for index, each in enumerate(groups)]

    def _one_by_one(self, numbers):
        job_ids = [self._submit("/v1/jobs", f"job {number}", json=small_request(number)) for number in numbers]
        self._wait(f"/v1/jobs/{job_ids[-1]}")

    def _listed_batch(self, numbers):
        document = {"requests": list(map(small_request, numbers))}
        self._wait(f"/v1/batches/{self._submit('/v1/batches', f'list {numbers[0]}', json=document)}")

    def _pooled_batch(self, number):
        document = {
            "request": {"model": "dengue", "observations": {"dataset": self._dataset}, "forecast": {"horizon": 2}},
            "places": [f"{letter}ton" for letter in random.Random(number).sample("ABCDEFGH", PLACES)],
            "labels": {"title": f"Pooled {number}"},
            "webhook": self._receiver.url,
        }
        self._wait(f"/v1/batches/{self._submit('/v1/batches', f'pooled {number}', json=document)}")

    def _next_upload(self, name):
        """A run starts from the last one's fits, so only a monitor whose runs do not overlap can be repeated."""
        with self._turns[name]:
            content, as_of = weekly_file(name, self._weeks[name])
            self._weeks[name] += 1
            self.is_uploading = True
            path = f"/v1/monitors/{self._monitors[name]['id']}/data"
            batch_id = self._submit(path, None, content=content, params={"as_of": str(as_of)})
            self.is_uploading = False
            self._wait(f"/v1/batches/{batch_id}")

    def _submit(self, path, key, **body):
        subject_id = self._ask("POST", path, headers={"Idempotency-Key": key} if key else {}, **body)["id"]
        self.accepted.append(subject_id)
        return subject_id

    def _wait(self, path):
        """Whatever never ends is left for the audit to find."""
        with suppress(TimeoutError, httpx.HTTPStatusError):
            wait_for(lambda: self._ask("GET", path, headers={"Prefer": "wait=30"})["finished_at"], SECONDS_OF_PATIENCE)

    def _ask(self, method, path, **options):
        tries = []

        def answered():
            tries.append(path)
            with suppress(httpx.TransportError):
                answer = self._client.request(method, path, **options)
                return answer.status_code != 503 and answer.raise_for_status().json()

        document = wait_for(answered, SECONDS_OF_PATIENCE)
        if method == "POST" and len(tries) > 1:
            self.sent_again.append(path)
        return document
