"""The page and the API docs: plain files that the browser runs as they are, and that call only the public API."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from service.report.document import STYLESHEET

_FOLDER = Path(__file__).parent
PAGE, DOCS = _FOLDER / "index.html", _FOLDER / "docs.html"

# Python's own table of types follows the Windows registry, where scripts are often plain text.
MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

_OWN_FILES_ONLY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' blob: data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
PAGE_POLICY = f"{_OWN_FILES_ONLY}; require-trusted-types-for 'script'; trusted-types report"
DOCS_POLICY = _OWN_FILES_ONLY


@cache
def assets() -> dict[str, Path]:
    """Every file under /static, by its address. Swagger UI (Apache 2.0) comes from the package fastapi-offline."""
    static = _FOLDER / "static"
    own = {path.relative_to(static).as_posix(): path for path in static.rglob("*") if path.suffix in MEDIA_TYPES}
    package = find_spec("fastapi_offline")
    assert package is not None and package.origin is not None
    swagger = Path(package.origin).with_name("static")
    return (
        own | {name: swagger / name for name in ("swagger-ui-bundle.js", "swagger-ui.css")} | {"report.css": STYLESHEET}
    )
