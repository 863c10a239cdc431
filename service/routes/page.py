"""The web page, the API docs, and the files that they load."""

from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse, JSONResponse

from service import web
from service.http.problems import not_found
from service.languages import LanguageCode, catalogue

router = APIRouter(include_in_schema=False)


@router.get("/")
async def get_page() -> FileResponse:
    return _file(web.PAGE, web.PAGE_POLICY)


@router.get("/docs")
async def get_docs() -> FileResponse:
    return _file(web.DOCS, web.DOCS_POLICY)


@router.get("/static/languages/{code}.json")
def get_language(code: LanguageCode) -> JSONResponse:
    return JSONResponse({table: catalogue(code)[table] for table in ("text", "reading", "misfits")})


@router.get("/static/{name:path}")
def get_asset(name: str) -> FileResponse:
    if (path := web.assets().get(name)) is None:
        raise not_found("file")
    return _file(path, web.PAGE_POLICY)


def _file(path: Path, policy: str) -> FileResponse:
    headers = {"Content-Security-Policy": policy, "Referrer-Policy": "same-origin"}
    return FileResponse(path, media_type=web.MEDIA_TYPES[path.suffix], headers=headers)
