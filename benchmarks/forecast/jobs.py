"""Runs a request as the service does: checked by the gateway's rules, then through the worker's door."""

from models import runner
from models.kinds import check_request
from models.limits import Limits


def result_of(request: dict) -> dict:
    check_request(request, Limits())
    return runner.run(request).result


def table(header: list[str], rows: list[list]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells) + "\n"
