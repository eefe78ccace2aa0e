import os
import subprocess
import sys

import numba

from marasca.kernels.compiling import kernel

PROGRAM = """
import marasca
from marasca.kernels.hull import least_slopes
assert not least_slopes.signatures
marasca.from_p_values([0.01, 0.5])
print(sum(least_slopes.stats.cache_hits.values()))
"""


def test_kernels_compile_on_first_use_and_only_once(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    hits = [subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True) for _ in range(2)]
    assert hits == ["0\n", "1\n"]


def test_kernels_run_where_no_folder_is_writable(monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    with monkeypatch.context() as patch:
        patch.setattr(numba.core.caching.os, "makedirs", refuse)
        doubled = kernel(lambda value: 2 * value)
    assert doubled(21) == 42
    assert doubled.stats.cache_path is None


def test_kernels_run_when_the_cache_cannot_be_written(monkeypatch):
    def refuse(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", refuse)
    assert kernel(lambda value: 3 * value)(14) == 42
