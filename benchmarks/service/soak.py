"""Real jobs, pooled batches and monitors' uploads under random kills, beside the same work without any.

It exits with 1 if anything is lost, doubled or wrong, or if its own checks miss the damage that it does at the end.
"""

import argparse
import random
import signal
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import psutil
from sqlalchemy import func, select

from benchmarks.service import soak_audit as audit
from benchmarks.service.common import print_table, ways_to_run
from benchmarks.service.soak_clients import SECONDS_OF_PATIENCE, VARIANTS, Clients, small_request
from models import runner
from store import statistics
from store.tables import jobs
from store.turns import POOL
from tests.support.servers.processes import wait_for
from tests.support.servers.receiver import Receiver

CLIENTS, JOBS_PER_KILL = 4, 500
# Longer than an upload takes, so that a kill may fall in any part of one.
LONGEST_DELAY = 0.3


@contextmanager
def soaking(deploy):
    # A short lease only spares the wait after a kill, and makes it likelier that a live worker loses one.
    settings = {"workers": 2, "lease_seconds": 4, "webhook_secret": "A" * 44}
    with Receiver() as receiver, deploy(webhook_hosts=receiver.host, **settings) as service:
        yield service, receiver


def count_jobs(service, *which):
    with service.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(jobs).where(*which))


def faults_of(service, draw):
    def restart(server):
        server.kill()
        server.start()

    def kill_a_worker_process():
        if children := (service.nodes[0] if service.nodes else service.gateway).children():
            with suppress(psutil.NoSuchProcess):
                draw.choice(children).send_signal(signal.SIGKILL)

    def crash_postgresql():
        service.postgresql.crash()
        service.postgresql.start()

    faults = {"a worker process": kill_a_worker_process, "the gateway": lambda: restart(service.gateway)}
    if service.nodes:
        faults["the worker node"] = lambda: restart(service.nodes[0])
        faults |= {"Redis": lambda: restart(service.redis), "PostgreSQL": crash_postgresql}
    return faults


def aims_of(service, clients, draw):
    """An upload and a pooling stage are so short that blind kills would hardly ever meet one."""

    def at_random(_):
        time.sleep(draw.uniform(0, LONGEST_DELAY))

    def in_an_upload(is_too_late):
        while not (clients.is_uploading or is_too_late()):
            time.sleep(0.005)
        at_random(is_too_late)

    def in_a_pooling_stage(is_too_late):
        while not (count_jobs(service, jobs.c.status == "running", jobs.c.role == POOL) or is_too_late()):
            time.sleep(0.01)

    return [at_random, in_an_upload, in_a_pooling_stage]


def work(service, clients, steps, kills, draw):
    """Take the steps in a random order, and wait for all that they began. Gives the number of each kind of kill."""
    draw.shuffle(steps)
    faults, aims = faults_of(service, draw), aims_of(service, clients, draw)
    victims = draw.sample([list(faults)[kill % len(faults)] for kill in range(kills)], kills)
    moments = sorted(draw.sample(range(len(steps) - CLIENTS), kills))
    with ExitStack() as stack:
        pool = ThreadPoolExecutor(CLIENTS)
        # If the service does not stand up again, say so now, and not once every step has run out of patience.
        stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        taken = [pool.submit(step) for step in steps]
        for moment, later, victim in zip(moments, [*moments[1:], -1], victims, strict=False):
            taken[moment].result()
            draw.choice(aims)(taken[later].done)
            faults[victim]()
            # A job whose worker is lost three times is meant to fail, so the service may stand up between kills.
            service.wait_until("/readyz")
        for step in taken:
            step.result()

    def is_idle():
        figures = statistics.read(service.database)
        return figures.queued + figures.running + figures.pending_webhooks == 0

    with suppress(TimeoutError):
        wait_for(is_idle, SECONDS_OF_PATIENCE)
    return Counter(victims)


def without_kills(deploy, size):
    """What a soak must leave, and how many small jobs make up its size. Those are computed here, by no service."""
    with soaking(deploy) as (service, receiver):
        clients = Clients(service, receiver, size)
        work(service, clients, clients.forecasting_steps(), 0, random.Random(0))
        assert not count_jobs(service, jobs.c.status != "succeeded"), service.log[-4000:]
        expected, small = audit.holdings(service, receiver), size - count_jobs(service)
    digests = [audit.small_digest(runner.run(small_request(each)).result) for each in range(VARIANTS)]
    return expected | {("small job", number): [digests[number % VARIANTS]] for number in range(small)}, small


def soak(deploy, expected, small, options):
    """The figures, and whether all is well."""
    with soaking(deploy) as (service, receiver):
        clients, started = Clients(service, receiver, options.jobs), time.monotonic()
        steps = clients.forecasting_steps() + clients.small_steps(small)
        kills = work(service, clients, steps, options.kills, random.Random(options.seed))
        minutes = (time.monotonic() - started) / 60
        lost, doubled, wrong = audit.differences(expected, audit.holdings(service, receiver))
        gone, twice = audit.broken_promises(service, clients.accepted)
        found = {"Lost": lost + gone, "Doubled": doubled + twice, "Wrong": wrong}
        found["Answered with a 500"] = service.events("request_failed")
        again = jobs.c.attempts > 1
        figures = {
            "Minutes": f"{minutes:.1f}",
            "Jobs": count_jobs(service),
            **{f"Compared: {kind}": count for kind, count in Counter(name[0] for name in expected).items()},
            **{f"Kills of {victim}": count for victim, count in sorted(kills.items())},
            "Jobs run again": count_jobs(service, again),
            "Of them, pooling stages": count_jobs(service, again, jobs.c.role == POOL),
            "Submissions sent again": len(clients.sent_again),
            "Of them, uploads": sum(path.endswith("/data") for path in clients.sent_again),
            **{title: f"{len(names)} {names[:10] or ''}".strip() for title, names in found.items()},
        }
        damaged = audit.spoil(service)
        noticed = audit.differences(expected, audit.holdings(service, receiver))
        can_fail = all(kinds <= {name[0] for name in names} for kinds, names in zip(damaged, noticed, strict=True))
    figures["Damage done afterwards is found"] = "yes" if can_fail else "NO"
    return figures, can_fail and not any(found.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=20_000, help="in all, the pooled and the monitors' included")
    parser.add_argument("--kills", type=int, help=f"by default, one for every {JOBS_PER_KILL} jobs")
    parser.add_argument("--seed", type=int, default=2026, help="of the order of the work and of the kills")
    parser.add_argument("--only", choices=["Celery", "Embedded"], help="one way to run, and not both")
    options, is_well = parser.parse_args(), True
    options.kills = options.jobs // JOBS_PER_KILL if options.kills is None else options.kills
    with ways_to_run() as ways:
        expected, small = without_kills(ways["Embedded"], options.jobs)
        for name in [options.only] if options.only else ["Celery", "Embedded"]:
            figures, has_passed = soak(ways[name], expected, small, options)
            print_table((name, ""), figures.items())
            sys.stdout.flush()
            is_well &= has_passed
    sys.exit(not is_well)


if __name__ == "__main__":
    main()
