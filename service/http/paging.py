"""Keyset pages: each starts where the last one ended, whatever has been added or deleted since."""

from collections.abc import Callable, Sequence
from typing import Annotated, Generic, Protocol, Self, TypeVar

from pydantic import BaseModel, Field

from models.validation import Output

Item = TypeVar("Item")


class _Numbered(Protocol):
    @property
    def number(self) -> int: ...


_Row = TypeVar("_Row", bound=_Numbered)


class Paging(BaseModel):
    """The query parameters of a listing. Take it as `Annotated[Paging, Query()]`, or extend it with filters."""

    limit: int = Field(default=50, ge=1, le=1_000, description="The most items on a page.")
    cursor: Annotated[str, Field(pattern=r"^[0-9a-f]{1,15}$")] | None = Field(
        default=None, description="The `next_cursor` of the previous page."
    )

    @property
    def before(self) -> int | None:
        return None if self.cursor is None else int(self.cursor, 16)

    @property
    def rows_to_fetch(self) -> int:
        """One more than fits, which tells whether another page follows."""
        return self.limit + 1


class Page(Output, Generic[Item]):
    """Part of a list, newest first."""

    items: list[Item] = Field(description="This page's items.")
    next_cursor: str | None = Field(description="Send it as `cursor` to get the next page; null on the last.")

    @classmethod
    def of(cls, rows: Sequence[_Row], paging: Paging, view: Callable[[_Row], Item]) -> Self:
        shown = rows[: paging.limit]
        cursor = f"{shown[-1].number:x}" if len(rows) > len(shown) else None
        return cls(items=[view(row) for row in shown], next_cursor=cursor)
