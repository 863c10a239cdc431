"""`epikal chap`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from pydantic import ValidationError

from models.errors import InvalidRequest
from service.chap import forecasting
from service.chap.tables import CASES, read_rows, write_samples

_IN, _OUT = click.Path(exists=True, dir_okay=False, path_type=Path), click.Path(dir_okay=False, path_type=Path)


@click.group("chap")
def command() -> None:
    """Run as a model of CHAP, with no server. See examples/chap/MLproject."""


@command.command()
@click.argument("train_data", type=_IN)
@click.argument("model", type=_OUT)
@click.option("--disease", default="dengue", show_default=True, help="A built-in model.")
@click.option(
    "--covariate", multiple=True, metavar="COLUMN", help="It may repeat. [default: every column that changes]"
)
@click.option("--no-covariates", is_flag=True, help="Use only the counts.")
@click.option(
    "--trust-future",
    is_flag=True,
    help="Use the future rows' covariates: for real forecasts, not the climate's average.",
)
def train(
    train_data: Path, model: Path, disease: str, covariate: tuple[str, ...], no_covariates: bool, trust_future: bool
) -> None:
    """Check the data, and write the choices to MODEL."""
    with _explained():
        chosen = () if no_covariates else covariate or None
        trained = forecasting.train(read_rows(train_data, CASES), disease, chosen, trust_future)
        model.write_text(trained.model_dump_json(), encoding="utf-8")


@command.command()
@click.argument("model", type=_IN)
@click.argument("historic_data", type=_IN)
@click.argument("future_data", type=_IN)
@click.argument("out_file", type=_OUT)
def predict(model: Path, historic_data: Path, future_data: Path, out_file: Path) -> None:
    """Fit every location to the history, pooled, and write draws for each future row."""
    try:
        trained = forecasting.Trained.model_validate_json(model.read_bytes())
    except ValidationError:
        raise click.ClickException("MODEL was not written by `epikal chap train`. Run that first.") from None
    with _explained():
        past, future = read_rows(historic_data, CASES), read_rows(future_data)
        samples = forecasting.predict(trained, past, future, lambda text: click.echo(f"Warning: {text}", err=True))
        write_samples(out_file, future, samples)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InvalidRequest as refusal:
        raise click.ClickException(str(refusal)) from None
    except OSError as error:
        raise click.FileError(str(error.filename), error.strerror) from None
