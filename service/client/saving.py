"""Writes the exports of a job or a batch to a folder."""

from pathlib import Path

from service.client.connection import Connection, Refused

# What a kind of job does not have, such as a forecast, or dates for a hub, is passed over.
_NOT_OFFERED = (404, 409, 422)
_FORECASTS = {"forecast.csv": "/forecast?format=csv", "hubverse.csv": "/forecast?format=hubverse"}
_FILES = {
    "jobs": {"result.json": "/result", "trajectories.csv": "/trajectories?format=csv", "report.html": "/report"},
    "batches": {
        "results.csv": "/results?format=csv",
        "results.xlsx": "/results?format=xlsx",
        "bulletin.html": "/report",
    },
}


def save_exports(connection: Connection, kind: str, subject_id: str, folder: Path, dhis2: dict[str, str]) -> list[str]:
    """`kind` is `jobs` or `batches`, and `dhis2` the data elements, if any. Gives the names of the files."""
    path, saved = f"/v1/{kind}/{subject_id}", []
    for name, route in (_FILES[kind] | _FORECASTS).items():
        try:
            (folder / name).write_bytes(connection.call("GET", path + route).content)
            saved.append(name)
        except Refused as refusal:
            if refusal.problem.get("status") not in _NOT_OFFERED:
                raise
    if dhis2:
        answer = connection.call("GET", f"{path}/forecast", params={"format": "dhis2", **dhis2})
        (folder / "dhis2.json").write_bytes(answer.content)
        saved.append("dhis2.json")
    return saved
