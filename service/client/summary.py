"""Results as text for a terminal."""

import re
import textwrap
from collections.abc import Sequence

import click

from models.schema.forecast import LOWER, MEDIAN, UPPER
from service.client.connection import Document

_WIDTH = 100
_MOST_ROWS = 25
# A name in a file must not move the cursor or retitle the window.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_FIGURES = {
    "rt": "Latest Rt",
    "r0": "R0",
    "verdict": "Disease-free point",
    "mape": "One-step MAPE (%)",
    "rmse": "One-step RMSE",
}


def say(text: str, err: bool = False) -> None:
    lines = textwrap.wrap(
        _CONTROL.sub(" ", text),
        _WIDTH,
        subsequent_indent="  " if err else "",
        break_long_words=False,
        break_on_hyphens=False,
    )
    click.echo("\n".join(lines), err=err)


def print_reading(dataset: Document) -> None:
    """To standard error, as it is no part of the answer."""
    counted = " + ".join(dataset["columns"]["value"]) or "rows"
    places = sum(not place["has_parts"] for place in dataset["places"])
    say(
        f"Read '{counted}' for {places:,} place{'s' * (places != 1)}: {dataset['periods']:,} {dataset['cadence']} "
        f"periods from {dataset['first']} to {dataset['last']}.",
        err=True,
    )
    print_remarks(dataset)


def print_remarks(dataset: Document) -> None:
    if (cells := dataset.get("cells")) and cells["count"]:
        say(f"Cells: {', '.join(cells['ranges'])}, which add up to {cells['sum']:,.0f}.", err=True)
    for kind in ("notes", "warnings"):
        for note in dataset[kind]:
            hint = f" (--hint {note['values']['hint']}=...)" if "hint" in note["values"] and kind == "warnings" else ""
            say(f"{kind[:-1].title()}: {note['message']}{hint}", err=True)


def print_job(job: Document, result: Document) -> None:
    summary = job["summary"]
    say(" ".join(filter(None, [job["kind"].title(), "with", job["model"], _for(job["place"])])))
    if summary["text"]:
        click.echo()
        say(summary["text"])
    for name, forecast in (result.get("forecast") or {}).items():
        rows = [
            [str(time), _number(quantiles[MEDIAN]), _range(quantiles[LOWER], quantiles[UPPER])]
            for time, quantiles in zip(forecast["times"], forecast["quantiles"], strict=True)
        ]
        _table(["Period", f"Median {name}", "95% interval"], rows)
    if programme := result.get("programme"):
        plans = programme["plans"]
        rows = [
            [f"{time:g}", *(f"{plan['probability_below'][index]:.0%}" for plan in plans)]
            for index, time in enumerate(programme["times"])
        ]
        names = (f"Rounds at {plan['coverage']:.0%}" if plan["coverage"] else "Stopped" for plan in plans)
        _table([f"Chance under {100 * programme['below']:g}% in", *names], rows)
    shown = ("rt", "mape", "rmse") if result.get("findings") else _FIGURES
    if figures := [f"{_FIGURES[name]}: {_number(summary[name])}" for name in shown if summary[name] is not None]:
        click.echo("\n" + "   ".join(figures))
    for index, warning in enumerate(result["warnings"]):
        click.echo("" if index else "\n", nl=False)
        say(f"{'Note' if warning.get('severity') == 'info' else 'Warning'}: {warning['message']}")


def print_batch(batch: Document, table: Document) -> None:
    rows = table["rows"]
    say(", ".join(f"{count:,} {status}" for status, count in batch["counts"].items() if count) + ".")
    names = {row["job"]: row["place"] or f"{number}. {row['model']}" for number, row in enumerate(rows, start=1)}
    (_print_list if any(row.get("level") for row in rows) else _print_trends)(table, names)
    failed = [row for row in rows if row["error"]]
    for row in failed[:_MOST_ROWS]:
        say(f"Failed: {names[row['job']]}: {row['error']}", err=True)


def _print_list(table: Document, names: dict[str, str]) -> None:
    listed = sorted((row for row in table["rows"] if row["priority"]), key=lambda row: row["priority"])
    levels = ", ".join(f"{level} {count:,}" for level, count in table["levels"].items())
    latest = max(row["latest_week"] or row["latest_time"] or "" for row in listed)
    say(f"{latest}: {levels}." if latest else f"{levels}.")
    if (area := table["whole_area"]) and area["level"]:
        say(f"Whole area: {area['level']}. {area['reason']}.")
    lines = [
        [
            names[row["job"]],
            row["level"],
            _whole(row["latest_expected"], "~" * (row["latest_expected"] != row["latest_count"])),
            _whole(row["forecast_median"]),
            row["reason"] or "",
            " ".join(row["cautions"]),
        ]
        for row in listed[:_MOST_ROWS]
    ]
    _table(["Place", "Level", "Latest", "Next", "Why", "Warnings"], lines)
    if len(listed) > _MOST_ROWS:
        say(f"... and {len(listed) - _MOST_ROWS:,} more with a lower priority. --save writes them all.")
    if silent := [names[row["job"]] for row in listed if row["reporting"] in ("missing", "silent")]:
        say(f"Not reporting ({len(silent):,}): {', '.join(silent[:_MOST_ROWS])}{', ...' * (len(silent) > _MOST_ROWS)}")


def _print_trends(table: Document, names: dict[str, str]) -> None:
    rows = table["rows"]
    done = sorted((row for row in rows if row["status"] == "succeeded"), key=lambda row: -(row["rt"] or 0))
    lines = [
        [
            names[row["job"]],
            row["trend"] or "",
            _number(row["rt"]),
            _number(row["forecast_median"]),
            _range(row["forecast_lower"], row["forecast_upper"]),
            _number(row["mape"]),
            " ".join(row["warnings"]),
        ]
        for row in done[:_MOST_ROWS]
    ]
    _table(["Place", "Trend", "Rt", "Next period", "95% interval", "MAPE %", "Warnings"], lines)
    if len(done) > _MOST_ROWS:
        say(f"... and {len(done) - _MOST_ROWS:,} more with a lower Rt. --save writes them all.")


def _for(place: str | None) -> str | None:
    return None if place in (None, "all") else f"for {place}"


def _number(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _whole(value: float | None, prefix: str = "") -> str:
    return "" if value is None else f"{prefix}{value:,.0f}"


def _range(lower: float | None, upper: float | None) -> str:
    return "" if lower is None else f"{_number(lower)} to {_number(upper)}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Columns that are empty in every row are left out."""
    columns = [
        [_CONTROL.sub(" ", cell) for cell in column] for column in zip(header, *rows, strict=True) if any(column[1:])
    ]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    click.echo("\n" + "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True)))
