"""The engine where the machine differs: Windows's linker, simulated here, and a cache that processes share."""

import gc

import numpy as np
import pytest
from llvmlite import binding
from numba.core import caching

from models.engine import machine_code
from models.engine.function import Function
from models.language.parser import parse
from models.limits import Limits


@pytest.fixture
def without_jit_link(monkeypatch):
    create, made = binding.create_lljit_compiler, []

    def as_on_windows(machine, use_jit_link):
        if use_jit_link:
            raise RuntimeError("JITLink is not currently available on Windows")
        made.append(machine)
        return create(machine)

    def forget():
        for cached in (machine_code.target_machine, machine_code._linker, machine_code.compile_kernel):
            cached.cache_clear()

    monkeypatch.setattr(binding, "create_lljit_compiler", as_on_windows)
    monkeypatch.setattr(machine_code, "_HAS_JIT_LINK", False)
    forget()
    yield made
    forget()


def test_kernels_link_call_the_c_library_and_are_freed_without_jit_link(without_jit_link):
    x = np.linspace(0.1, 3, 11)
    functions = [
        Function([parse(f"sin(x) + x**1.{k} * exp(-x) + tanh(x)", "rate", Limits())], ["x"], {}) for k in range(1, 4)
    ]
    machine_code.compile_kernel.cache_clear()
    del functions[1]
    gc.collect()
    for function, power in zip(functions, (1.1, 1.3), strict=True):
        np.testing.assert_allclose(function([x])[0], np.sin(x) + x**power * np.exp(-x) + np.tanh(x), rtol=1e-13)
    assert without_jit_link


def test_workers_that_save_different_signatures_at_once_never_get_each_others_code(tmp_path, monkeypatch):
    first, second, reader = (caching.IndexDataCacheFile(str(tmp_path), "f", "stamp") for _ in range(3))
    write = first._save_data

    def overtaken(name, data):
        # The second read the index before the first wrote it, and then finishes sooner.
        monkeypatch.setattr(second, "_load_index", dict)
        second.save("floats", "code for floats")
        write(name, data)

    monkeypatch.setattr(first, "_save_data", overtaken)
    first.save("integers", "code for integers")
    assert reader.load("floats") == "code for floats"
    assert reader.load("integers") in (None, "code for integers")
