"""Fills the report's templates."""

import json
from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from service.charts.shapes import MOST_PANELS
from service.charts.wording import method_name
from service.report.outline import Section
from service.report.subject import Subject

_FOLDER = Path(__file__).with_name("templates")
STYLESHEET = _FOLDER / "report.css"


def style_of(*names: str) -> str:
    return "".join((_FOLDER / name).read_text(encoding="utf-8") for name in names)


def policy_for(style: str) -> str:
    return (
        "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; "
        f"style-src 'sha256-{b64encode(sha256(style.encode()).digest()).decode()}'"
    )


_STYLE = style_of(STYLESHEET.name)
POLICY = policy_for(_STYLE)
"""The report holds this itself, so that it still applies to a saved or mailed copy."""

_LONGEST_REQUEST = 100_000
templates = Environment(
    loader=FileSystemLoader(_FOLDER), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)
templates.globals.update(most_panels=MOST_PANELS, method_name=method_name)


def document(subject: Subject, pictures: Callable[[str], list[str]]) -> str:
    """One file that needs nothing else. `pictures` gives a chart's address for a wide screen and for a phone."""
    request = json.dumps(subject.result.provenance.request, ensure_ascii=False)
    return _render(
        "document.html",
        subject,
        pictures=pictures,
        request=request if len(request) <= _LONGEST_REQUEST else None,
        style=_STYLE,
        policy=POLICY,
    )


def fragment(subject: Subject) -> str:
    """Its `article` alone. Each `figure` names its chart in `data-plot`, and holds no image."""
    return _render("article.html", subject, pictures=None, request=None)


def _render(template: str, subject: Subject, **more: Any) -> str:
    outline = subject.outline
    outline = replace(outline, sections=_filled(outline.sections, subject), details=_filled(outline.details, subject))
    values = {"subject": subject, "result": subject.result, "say": subject.say}
    return templates.get_template(template).render(outline=outline, **values, **more)


def _filled(sections: Sequence[Section], subject: Subject) -> list[Section]:
    """Without what the result has nothing for."""
    kept = []
    for section in sections:
        chart, tables = subject.charts.get(section.chart or ""), [table for table in section.tables if table.rows]
        if chart or tables or section.text:
            title = section.title or (chart.title if chart else "")
            kept.append(Section(title, section.text, section.chart if chart else None, tables))
    return kept
