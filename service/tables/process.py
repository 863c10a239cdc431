"""Reads large files and workbooks in a process of their own.

The gateway goes on answering meanwhile, the memory is given back afterwards, and a file that would take too much
time or memory ends only that process. Each way, the pipe carries one line of JSON and then raw bytes.
"""

import math
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import anyio
import numpy as np
import orjson

from models.errors import InvalidRequest, Problem
from service.tables.hints import Hints, Question
from service.tables.limits import FileLimits
from service.tables.reader import read_counts
from service.tables.reading import REPORT, Counts, Place, Reading
from service.tables.sources.workbook import DELETE_STRAY_CELLS, is_workbook

# Text of this size is read in less time than a process takes to start.
_SMALL_BYTES = 50_000
_SMALL = {"max_file_cells": 200_000, "max_file_columns": 400}
_OUT_OF_MEMORY = 3
# Where other systems report a signal, Windows gives a status from here up.
_CRASHED_ON_WINDOWS = 0xC0000000
_READERS = anyio.CapacityLimiter(2)


async def read_upload(content: bytes, hints: Hints, limits: FileLimits) -> Counts:
    if len(content) <= _SMALL_BYTES and not is_workbook(content):
        # Few bytes can still span many places and years. Then it takes a process after all.
        tight = limits.model_copy(update={name: min(most, getattr(limits, name)) for name, most in _SMALL.items()})
        try:
            return await anyio.to_thread.run_sync(read_counts, content, hints, tight)
        except InvalidRequest as refusal:
            if refusal.problems[0].limit not in _SMALL:
                raise
    return await anyio.to_thread.run_sync(read_apart, content, hints, limits, limiter=_READERS)


def read_apart(content: bytes, hints: Hints, limits: FileLimits) -> Counts:
    order = orjson.dumps([hints.model_dump(), limits.model_dump(include=set(FileLimits.model_fields))])
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=b"\n".join([order, content]),
            capture_output=True,
            timeout=limits.max_file_seconds,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired:
        raise _past("max_file_seconds", limits) from None
    # The workbook parser aborts when it is refused memory, and the kernel kills when there is none.
    if done.returncode == _OUT_OF_MEMORY or not 0 <= done.returncode < _CRASHED_ON_WINDOWS:
        raise _past("max_file_memory_bytes", limits)
    if done.returncode:
        raise RuntimeError(f"The table reader failed: {done.stderr.decode(errors='replace')}")
    line, _, packed = done.stdout.partition(b"\n")
    answer = orjson.loads(line)
    if "problems" in answer:
        raise InvalidRequest(*map(_problem, answer["problems"]))
    places = [Place(**place) for place in answer["places"]]
    reading = Reading(**answer["reading"])
    shape = (len(places), len(reading.columns.numeric), reading.periods)
    values = np.frombuffer(packed, count=shape[0] * shape[2]).reshape(len(places), -1)
    others = np.frombuffer(packed, count=math.prod(shape), offset=values.nbytes).reshape(shape)
    reports = np.frombuffer(packed, REPORT, offset=values.nbytes + others.nbytes)
    by_place = np.split(reports, np.cumsum(answer["reports"], dtype=int))[:-1]
    return Counts(reading, answer["times"], places, values, others, by_place)


def _problem(fields: dict[str, Any]) -> Problem:
    if "hint" not in fields:
        return Problem(**fields)
    return replace(Question(**fields), candidates=tuple(fields["candidates"]))


def _past(limit: str, limits: FileLimits) -> InvalidRequest:
    cause = f"Reading the file goes past the limit {limit} of {getattr(limits, limit):,}."
    fix = f"{DELETE_STRAY_CELLS} An operator can raise EPIKAL_{limit.upper()}."
    return InvalidRequest(Problem("file", cause, fix, limit))


def _answer_the_gateway() -> None:
    hinted, allowed = orjson.loads(sys.stdin.buffer.readline())
    limits = FileLimits(**allowed)
    # Windows has no such cap, macOS refuses it, and an operator may have set a lower one already.
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (limits.max_file_memory_bytes,) * 2)
    try:
        counts = read_counts(sys.stdin.buffer.read(), Hints(**hinted), limits)
    except InvalidRequest as refusal:
        sys.stdout.buffer.write(orjson.dumps({"problems": list(map(asdict, refusal.problems))}))
    except MemoryError:
        sys.exit(_OUT_OF_MEMORY)
    else:
        places = [place.model_dump() for place in counts.places]
        answer = {"reading": counts.reading.model_dump(), "times": counts.times, "places": places}
        sys.stdout.buffer.write(orjson.dumps(answer | {"reports": list(map(len, counts.reports))}) + b"\n")
        sys.stdout.buffer.writelines(array.tobytes() for array in (counts.values, counts.others, *counts.reports))


if __name__ == "__main__":
    _answer_the_gateway()
