"""Upload a table, see how it was read, and get its series."""

from datetime import datetime
from typing import Annotated, Any, Self, TypeVar, get_origin
from urllib.parse import quote

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from models.errors import InvalidRequest, require_known
from models.periods import Cadence
from models.validation import Output, Text, validate
from service.http.body import limited
from service.http.dependencies import Config, Database, Organisation
from service.http.fields import Id
from service.http.paging import Page, Paging
from service.http.problems import NOT_FOUND, documented, not_found
from service.tables.hints import Hints
from service.tables.process import read_upload
from service.tables.reading import Place, Reading
from service.tables.stored import OpenDataset, keep
from service.tables.text import tidy
from store import datasets

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"])

_Hints = TypeVar("_Hints", bound=Hints)

_BYTES = "application/octet-stream"
_FILE = {"type": "string", "format": "binary", "description": "CSV, TSV, a workbook or JSON."}
UPLOAD = {
    "requestBody": {
        "required": True,
        "content": {
            "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
            "text/csv": {
                "schema": {"type": "string"},
                "example": "month,cases\n2020-01,1074\n2020-02,1656\n2020-03,1536",
            },
            _BYTES: {"schema": _FILE},
        },
    }
}


class ListedDataset(Reading):
    """An uploaded file, and how it was read."""

    id: str = Field(description="Names the dataset in requests and in other routes.")
    name: str | None = Field(description="The file's name.")
    created_at: datetime = Field(description="When it was uploaded.")

    @classmethod
    def of(cls, dataset: datasets.Dataset, **more: Any) -> Self:
        return cls(id=dataset.id, name=dataset.name, created_at=dataset.created_at, **dataset.reading, **more)


class Dataset(ListedDataset):
    """An uploaded file, how it was read, and its places."""

    places: list[Place] = Field(description="Larger places first. A file that names none has one, called `all`.")


class PlaceSeries(Output):
    """The counts of one place."""

    place: str = Field(description="Its name.")
    code: str | None = Field(description="Its code or id in the file.")
    population: float | None = Field(description="Its latest population in the file.")
    cadence: Cadence = Field(description="The length of a period.")
    times: list[str] = Field(description="The first day of every period from the file's first to its last.")
    values: list[int | float | None] = Field(description="The count in each period; null where it is missing.")


def _find(id: Id, database: Database, organisation: Organisation) -> datasets.Dataset:
    if (dataset := datasets.get(database, organisation, id)) is None:
        raise not_found("dataset")
    return dataset


FoundDataset = Annotated[datasets.Dataset, Depends(_find)]


@router.post(
    "",
    status_code=201,
    responses=documented((400, "The multipart body is broken."), (413, "The file is past the limit max_file_bytes.")),
    openapi_extra=UPLOAD,
)
async def upload_dataset(
    request: Request,
    response: Response,
    hints: Annotated[Hints, Query()],
    organisation: Organisation,
    database: Database,
    settings: Config,
) -> Dataset:
    """Read a table of counts. Where the file is ambiguous, the 422 names the hint to add, and its candidates."""
    content, hints = await posted_file(limited(request, settings, "max_file_bytes"), hints)
    counts = await read_upload(content, hints, settings)
    given = hints.model_dump(exclude_defaults=True)
    dataset = await run_in_threadpool(keep, database, organisation, hints.filename, content, counts, hints=given)
    response.headers["Location"] = f"{router.prefix}/{dataset.id}"
    return Dataset.of(dataset, places=counts.places)


async def posted_file(request: Request, hints: _Hints) -> tuple[bytes, _Hints]:
    """The file, from the body or from a form. A form's other fields are hints too."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return await request.body(), hints
    async with request.form(max_files=1) as form:
        file = next((value for _, value in form.multi_items() if isinstance(value, UploadFile)), None)
        if file is None:
            raise InvalidRequest.at("file", "The form has no file.", "With curl, send it as `-F file=@counts.csv`.")
        fields = {name: texts for name in form if (texts := [each for each in form.getlist(name) if each is not file])}
        require_known("form", fields, type(hints).model_fields, "a hint")
        repeatable = {name for name, info in type(hints).model_fields.items() if get_origin(info.annotation) is list}
        given = {name: texts if name in repeatable else texts[-1] for name, texts in fields.items()}
        named = {"filename": tidy(file.filename or "") or None}
        return await file.read(), validate(type(hints), named | given | hints.model_dump(exclude_defaults=True))


@router.get("")
def list_datasets(
    paging: Annotated[Paging, Query()], organisation: Organisation, database: Database
) -> Page[ListedDataset]:
    """Your datasets, without their places."""
    rows = datasets.page(database, organisation, paging.rows_to_fetch, paging.before)
    return Page[ListedDataset].of(rows, paging, ListedDataset.of)


@router.get("/{id}", responses=NOT_FOUND)
def get_dataset(dataset: FoundDataset, database: Database) -> Dataset:
    """How the file was read, and its places."""
    places = [Place.model_validate(place, from_attributes=True) for place in datasets.places(database, dataset)]
    return Dataset.of(dataset, places=places)


@router.get("/{id}/series", responses=NOT_FOUND)
def get_series(
    dataset: FoundDataset,
    database: Database,
    place: Annotated[Text | None, Query(description="Its name or code; not needed when there is only one.")] = None,
    column: Annotated[Text | None, Query(description="One of `columns.numeric`, in place of the counts.")] = None,
) -> PlaceSeries:
    """One place's latest counts per period, or its values in another column."""
    opened = OpenDataset(database, dataset)
    found = opened.find(place, "place")
    return PlaceSeries(
        place=found.name,
        code=found.code,
        population=found.population,
        cadence=dataset.reading["cadence"],
        times=opened.times,
        values=opened.values(found) if column is None else opened.column(found, column, "column"),
    )


@router.get("/{id}/file", response_class=Response, responses={200: {"content": {_BYTES: {}}}, **NOT_FOUND})
def get_file(dataset: FoundDataset, database: Database) -> Response:
    """The bytes as they were uploaded."""
    if (content := datasets.content(database, dataset)) is None:
        raise not_found("dataset")
    disposition = f"attachment; filename*=UTF-8''{quote(dataset.name or dataset.id, safe='')}"
    return Response(content, media_type=_BYTES, headers={"Content-Disposition": disposition})


@router.delete("/{id}", status_code=204, responses=NOT_FOUND)
def delete_dataset(dataset: FoundDataset, organisation: Organisation, database: Database) -> None:
    """Erase the file and its series. Jobs that used it keep their own copy of the counts."""
    datasets.delete(database, organisation, dataset.id)
