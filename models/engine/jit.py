"""Compiles model-independent loops with Numba, once for each version of their source.

Numba's own cache goes stale, silently, when a function in another file or a compiler flag changes. So each module gets
a cache folder named after its source and that of every module of ours that it imports.
"""

import hashlib
import os
import re
import secrets
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching
from numpy.typing import NDArray

from models.engine.linking import Linked, LongLoops, MemberLoops, ShortLoops

Floats = NDArray[np.float64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[2]
_OUR_IMPORTS = re.compile(r"^from (models[\w.]*) import", re.MULTILINE)
_USES_NUMBA = re.compile(r"^(from|import) (numba|models\.engine\.jit)\b", re.MULTILINE)


def compiled(function: _Function) -> _Function:
    """Machine code that releases the GIL. Import the compiled functions that it calls by name, from their modules."""
    return _compile(function, LongLoops)


def compiled_in_place(function: _Function) -> _Function:
    """For short loops that allocate no array. It skips reference counting and vectorising, which only slow those."""
    return _compile(function, ShortLoops, _nrt=False)


def compiled_over_members(function: _Function) -> _Function:
    """For long loops that allocate no array. They may reorder additions, without which a sum cannot vectorise."""
    return _compile(function, MemberLoops, _nrt=False, fastmath={"contract", "reassoc"})


class ByContent(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Leaves the source's path out of the cache's, so that the same code installed elsewhere need not compile again."""

    @classmethod
    def get_suitable_cache_subpath(cls, _: str) -> str:
        return ""


class _NamedAtRandom(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Numba numbers a function's entries as they come, so two workers could put different code under one name."""

    def _data_name(self, _: int) -> str:
        return str(super()._data_name(secrets.randbits(64)))


caching.IndexDataCacheFile = _NamedAtRandom


def _compile(function: _Function, loops: type[LongLoops], **options: object) -> _Function:
    # Numba reads these while it decorates.
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{ByContent.__name__}"
    numba.config.CACHE_DIR = str(_cache_root() / _fingerprint(function.__module__))
    # The NumPy error model lets divisions vectorise. Full fastmath would remove the checks for NaN.
    arithmetic = {"error_model": "numpy", "fastmath": {"contract"}}
    defaults = {"nopython": True, "_nrt": True, "nogil": True, "no_cfunc_wrapper": True, "no_rewrites": True}
    linked = Linked(function, targetoptions=arithmetic | defaults | options, pipeline_class=loops)
    linked.enable_caching()
    return cast(_Function, linked)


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
