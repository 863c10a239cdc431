"""What a running job has at hand: its seed, its warnings, its clock and a way to report progress."""

import time
from collections.abc import Callable

from models import VERSION
from models.engine.machine_code import seconds_compiling
from models.schema.job import JobRequest, Note, Provenance, Timings

Progress = Callable[[float], None]
"""Takes the fraction done. It is cheap to call, and may raise to stop the job."""


class Context:
    def __init__(self, seed: int, progress: Progress = lambda _: None) -> None:
        self.seed = seed
        self.progress = progress
        self.warnings: list[Note] = []
        self._started = time.perf_counter()
        self._compiled_before = seconds_compiling()

    def part(self, begin: float, end: float) -> "Context":
        """For a piece of work that covers this share of the progress. Its warnings are the job's."""
        part = self.trial(begin, end)
        part.warnings = self.warnings
        return part

    def trial(self, begin: float, end: float) -> "Context":
        """For one of several runs, such as a sweep's cell. The caller decides which of its warnings concern the job."""
        return Context(self.seed, lambda done: self.progress(begin + done * (end - begin)))

    def warn(self, code: str, message: str, **values: float | str | None) -> None:
        """`values` are the names and numbers in the message, so that the web page can translate it."""
        note = Note(code=code, message=message, values=values)
        if note not in self.warnings:
            self.warnings.append(note)

    def provenance(self, request: JobRequest) -> Provenance:
        # Posting it again should give the numbers, not call the first job's webhook.
        repeatable = request.model_dump(mode="json", exclude={"webhook"}) | {"seed": self.seed}
        definition = request.definition.model_dump(mode="json", exclude_none=True)
        return Provenance(version=VERSION, seed=self.seed, request=repeatable, model=definition)

    def timings(self, filter_seconds: float | None = None) -> Timings:
        return Timings(
            compile_seconds=seconds_compiling() - self._compiled_before,
            filter_seconds=filter_seconds,
            compute_seconds=time.perf_counter() - self._started,
        )
