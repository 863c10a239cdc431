"""The bundled example requests and data files."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

# The wheel carries the checkout's `examples/` inside this package.
_PACKAGED = Path(__file__).with_name("bundled")
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1] / "examples"

MAIN_EXAMPLE = "dengue_forecast"
PROVINCE = "province_dengue_generated.csv"


@cache
def example_requests() -> Mapping[str, dict[str, Any]]:
    """Job requests by name, with the main example first."""
    paths = sorted(_FOLDER.glob("*.json"), key=lambda path: (path.stem != MAIN_EXAMPLE, path.stem))
    return {path.stem: json.loads(path.read_bytes()) for path in paths}


@cache
def example_files() -> Mapping[str, Path]:
    """Tables of counts by file name."""
    return {path.name: path for path in sorted((_FOLDER / "data").glob("*.csv"))}
