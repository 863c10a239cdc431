"""The two ways in which a job goes wrong: refused before it is queued, or failed while it runs."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

_LONGEST_QUOTE = 60
_MOST_CHOICES = 20


@dataclass(frozen=True)
class Problem:
    """One thing wrong with a request. `field` is a path such as `observations.series[0].values`."""

    field: str
    cause: str
    fix: str
    limit: str | None = None
    """The name of the setting that was exceeded, if one was."""


class InvalidRequest(Exception):
    """A request that cannot run, with everything found wrong with it."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return " ".join(f"{problem.field}: {problem.cause} {problem.fix}" for problem in self.problems)

    @classmethod
    def at(cls, field: str, cause: str, fix: str) -> Self:
        return cls(Problem(field, cause, fix))


class JobFailure(Exception):
    """A run that cannot give a trustworthy answer. `code` is stable, and `message` says what to change."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def printable(text: str) -> str:
    """A user's text, shortened and escaped so that any message, log or database can hold it."""
    short = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in short)


def quoted(text: str) -> str:
    return f"'{printable(text)}'"


def suggest(name: str, choices: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest valid one, or else the valid ones."""
    valid = sorted(choices)
    by_lower_case = {choice.lower(): choice for choice in valid}
    if nearest := get_close_matches(name[:_LONGEST_QUOTE].lower(), by_lower_case, n=1):
        return f"Did you mean {quoted(by_lower_case[nearest[0]])}?"
    if not valid:
        return "Remove it: there are none to choose from."
    more = ", ..." if len(valid) > _MOST_CHOICES else "."
    return f"Use one of: {', '.join(map(printable, valid[:_MOST_CHOICES]))}{more}"


def require_known(field: str, names: Iterable[str], choices: Iterable[str], what: str) -> None:
    """Refuse every name that is not among the choices. `what` reads as in "is not a parameter of the model"."""
    valid = set(choices)
    unknown = [name for name in names if name not in valid][:_MOST_CHOICES]
    if unknown:
        raise InvalidRequest(
            *(Problem(field, f"{quoted(name)} is not {what}.", suggest(name, valid)) for name in unknown)
        )
