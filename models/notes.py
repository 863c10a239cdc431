"""Sentences for people, built so that the web page can say them in another language."""

from models.schema.job import Note


def note(code: str, template: str, **values: float | str | None) -> Note:
    """`template` has a field in braces for each of `values`."""
    return Note(code=code, message=template.format(**values), values=values)
