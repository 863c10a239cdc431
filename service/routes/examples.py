"""Requests that run as they are, and tables to try the upload with."""

from typing import Annotated, Any

from fastapi import APIRouter, Path
from fastapi.responses import FileResponse
from pydantic import Field

from models.kinds import read_request
from models.validation import Output
from service.examples import MAIN_EXAMPLE, example_files, example_requests
from service.http.problems import NOT_FOUND, not_found

router = APIRouter(prefix="/v1/examples", tags=["Examples"])


class ExampleRequest(Output):
    """A bundled job request."""

    name: str = Field(description="Its name.")
    kind: str = Field(description="The kind of job.")
    model: str = Field(description="The name of its model.")
    labels: dict[str, str] = Field(description="Its labels.")
    url: str = Field(description="Where to get the request.")


class ExampleFile(Output):
    """A bundled table of published counts."""

    name: str = Field(description="Its file name.")
    url: str = Field(description="Where to get the file.")


class Examples(Output):
    """What comes with the service."""

    requests: list[ExampleRequest] = Field(description="Ready to post to /v1/jobs. The first is the place to start.")
    files: list[ExampleFile] = Field(description="Ready to post to /v1/datasets.")


@router.get("")
def list_examples() -> Examples:
    """The bundled requests and data files."""
    requests = {name: read_request(document) for name, document in example_requests().items()}
    return Examples(
        requests=[
            ExampleRequest(
                name=name,
                kind=request.kind,
                model=request.definition.name,
                labels=request.labels,
                url=f"{router.prefix}/requests/{name}",
            )
            for name, request in requests.items()
        ],
        files=[ExampleFile(name=name, url=f"{router.prefix}/files/{name}") for name in example_files()],
    )


@router.get("/requests/{name}", responses=NOT_FOUND)
def get_example_request(
    name: Annotated[str, Path(description="The example's name.", examples=[MAIN_EXAMPLE])],
) -> dict[str, Any]:
    """A request, ready to post to /v1/jobs."""
    if name not in example_requests():
        raise not_found("example")
    return example_requests()[name]


@router.get("/files/{name}", response_class=FileResponse, responses={200: {"content": {"text/csv": {}}}, **NOT_FOUND})
def get_example_file(
    name: Annotated[str, Path(description="The file's name.", examples=["east_java_dengue_2020.csv"])],
) -> FileResponse:
    """A table of counts, ready to post to /v1/datasets."""
    if name not in example_files():
        raise not_found("example file")
    return FileResponse(example_files()[name], media_type="text/csv", filename=name)
