"""Kernels run, and are never stale, whatever becomes of the disk or of numba's internals."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from marasca.kernels import compiling, screen

CALLEE = """
from marasca.kernels.compiling import kernel

@kernel
def inner():
    return {}
"""

CALLER = """
from marasca.kernels.callee import inner
from marasca.kernels.compiling import kernel

@kernel
def outer():
    return inner() + {}
"""

PROGRAM = """
import sys
import numba
from numba.core import caching, dispatcher
{}
from marasca.kernels.caller import outer
print(outer(), sum(outer.stats.cache_hits.values()))
"""

DISK_FILLS_AFTER_THE_INDEX = """
def refuse(*arguments):
    raise OSError(28, "No space left on device")
caching.IndexDataCacheFile._save_data = refuse
"""

RENAME = """
import inspect, textwrap

def rename(old, new, methods):
    for owner, name in methods:
        source = textwrap.dedent(inspect.getsource(getattr(owner, name)))
        assert old in source
        rewritten = {}
        exec(source.replace(old, new), vars(sys.modules[owner.__module__]), rewritten)
        delattr(owner, name)
        for new_name, method in rewritten.items():
            setattr(owner, new_name, method)
"""

ANOTHER_KEY_METHOD = """
users = [(caching.Cache, name) for name in ("_index_key", "_load_overload", "_save_overload")]
rename("_index_key", "_entry_key", users)
"""

ANOTHER_LOAD_METHOD = """
users = [(caching.Cache, "load_overload"), (caching.NullCache, "load_overload"), (dispatcher.Dispatcher, "compile")]
rename("load_overload", "fetch", users)
caching.Cache._fetch = caching.Cache._load_overload
"""

CHANGES_TO_NUMBA = {
    "the class is gone": "import numba.core.ccallback; del caching.FunctionCache",
    "the class takes other arguments": "caching.Cache.__init__ = lambda self, function, options: None",
    "the key is made by another method": RENAME + ANOTHER_KEY_METHOD,
    "entries are loaded by another method": RENAME + ANOTHER_LOAD_METHOD,
    "files are named in another way": "caching.CacheImpl.get_filename_base = lambda self, name, flags: name[:12]",
}


class Package:
    """A copy of the kernels' machinery, with one kernel that calls another in a second file."""

    def __init__(self, root):
        self.root = root
        self.kernels = root / "marasca/kernels"
        shutil.copytree(Path(compiling.__file__).parent, self.kernels, ignore=shutil.ignore_patterns("__pycache__"))
        (root / "marasca/__init__.py").touch()
        self.write(inner=1, added=10)

    def write(self, inner, added):
        (self.kernels / "callee.py").write_text(CALLEE.format(inner))
        (self.kernels / "caller.py").write_text(CALLER.format(added))

    def run(self, setup=""):
        """The outer kernel's value in a new process, and whether it came from the cache."""
        environment = os.environ | {"PYTHONPATH": str(self.root), "NUMBA_CACHE_DIR": str(self.root / "cache")}
        command = [sys.executable, "-B", "-c", PROGRAM.format(setup)]
        value, hits = subprocess.check_output(command, env=environment, text=True).split()
        return int(value), hits != "0"


@pytest.fixture
def package(tmp_path):
    return Package(tmp_path)


def test_a_change_to_a_called_kernel_is_seen(package):
    assert package.run() == (11, False)
    assert package.run() == (11, True)
    package.write(inner=2, added=10)
    assert package.run() == (12, False)


def test_a_half_written_entry_does_not_bring_back_old_code(package):
    assert package.run() == (11, False)
    package.write(inner=1, added=200)
    assert package.run(DISK_FILLS_AFTER_THE_INDEX) == (201, False)
    assert package.run() == (201, False)


def test_a_damaged_cache_is_passed_over(package):
    package.run()
    for index in package.root.rglob("*.nbi"):
        index.write_bytes(b"")
    assert package.run() == (11, False)


def test_kernels_without_their_sources_are_not_cached(package):
    hide_sources = "import pathlib; pathlib.Path.glob = lambda *arguments: iter(())"
    package.run(hide_sources)
    package.write(inner=2, added=10)
    assert package.run(hide_sources) == (12, False)


@pytest.mark.parametrize("change", CHANGES_TO_NUMBA)
def test_kernels_stay_fresh_when_numba_changes(package, change):
    assert package.run(CHANGES_TO_NUMBA[change]) == (11, False)
    package.write(inner=2, added=10)
    assert package.run(CHANGES_TO_NUMBA[change]) == (12, False)


def test_screening_imports_nothing_from_numbas_unsafe_modules():
    program = "import sys, numba; sys.modules['numba.cpython.unsafe.numbers'] = None; import marasca.kernels.screen"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_trailing_zeros_at_every_place():
    count = numba.njit(lambda bits: screen._trailing_zeros(bits))
    for place in range(64):
        assert count(np.uint64(1 << place)) == place
        assert count(np.uint64(2**64 - (1 << place))) == place
    assert count(np.uint64(0)) == 64
