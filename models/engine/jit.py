"""Compiles model-independent loops with Numba, once per installation.

Numba's own cache goes stale, silently, when a function in another file or a compiler flag changes. So each module gets a
cache folder named after its source and that of every module of ours that it imports.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[2]
_OUR_IMPORTS = re.compile(r"^from (models[\w.]*) import", re.MULTILINE)
_USES_NUMBA = re.compile(r"^(from|import) (numba|models\.engine\.jit)\b", re.MULTILINE)


def compiled(function: _Function) -> _Function:
    """Machine code that releases the GIL. Import the compiled functions that it calls by name, from their modules."""
    return _compile(function, fastmath={"contract"})


def compiled_in_place(function: _Function) -> _Function:
    """For a function that allocates no array: it skips reference counting, which dominates on small matrices."""
    return _compile(function, fastmath={"contract"}, _nrt=False)


def compiled_sum(function: _Function) -> _Function:
    """As `compiled_in_place`, and free to reorder additions, without which a sum over members cannot vectorise."""
    return _compile(function, fastmath={"contract", "reassoc"}, _nrt=False)


def _compile(function: _Function, **options: object) -> _Function:
    # Numba reads the folder while it decorates. The NumPy error model lets divisions vectorise, and full fastmath
    # would remove the checks for NaN.
    numba.config.CACHE_DIR = str(_cache_root() / _fingerprint(function.__module__))
    options = {"_nrt": True, "cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options
    return cast(_Function, numba.njit(**options)(function))


@cache
def _cache_root() -> Path:
    try:
        user_cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(os.environ.get("EPIKAL_CACHE_DIR") or Path(user_cache) / "epikal")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        # The cache holds executable code, so it never goes to a shared folder with a name that others could guess.
        return Path(tempfile.mkdtemp(prefix="epikal-"))
    return folder


@cache
def _source(module: str) -> str:
    path = _ROOT / f"{module.replace('.', '/')}.py"
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _fingerprint(module: str) -> str:
    """Covers imported modules that hold compiled code; constants that compiled code reads belong in those."""
    reached, pending = set(), [module]
    while pending:
        if (name := pending.pop()) not in reached:
            reached.add(name)
            pending += [each for each in _OUR_IMPORTS.findall(_source(name)) if _USES_NUMBA.search(_source(each))]
    sources = "".join(_source(name) for name in sorted(reached))
    return hashlib.sha256(f"{numba.__version__}{np.__version__}{sources}".encode()).hexdigest()[:16]
