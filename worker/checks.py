"""What is known of one part that jobs need: the database, the broker or the workers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    passed: bool
    failure: str | None = None
    """Why the part is missing, where waiting will not mend it. Anyone may read it, in /readyz."""

    def __bool__(self) -> bool:
        return self.passed
