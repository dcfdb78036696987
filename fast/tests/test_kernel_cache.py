import os
import shutil
from pathlib import Path

import pytest

import treeflow_fast

# `pop` is in heaps.py and calls `meld`; the probe is in a file of its own.
PROBE = """
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.one_product.heaps import meld

@kernel
def probe(links, key):
    return meld(links, key, 1, 0, 1)
"""
RUN = """
import numpy as np
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.probe import probe
print(Engine(0, compiled=True)(probe)(np.zeros((2, 2), int), np.array([5, 3])))
"""


@pytest.fixture
def package():
    source = Path(treeflow_fast.__file__).parent
    copy = Path(
        shutil.copytree(source, "treeflow_fast", ignore=shutil.ignore_patterns("__pycache__"))
    )
    (copy / "probe.py").write_text(PROBE)
    return copy


def test_a_change_to_a_callee_is_never_served_stale(python, package):
    first, second = python(RUN), python(RUN)
    assert first.stdout == second.stdout == "1\n"
    assert "compiling" in first.stderr and not second.stderr
    heaps = package / "one_product/heaps.py"
    before = heaps.stat()
    heaps.write_text(heaps.read_text().replace("key[other] < sign", "key[other]  > sign"))
    os.utime(heaps, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert python(RUN).stdout == "0\n"


def test_it_runs_where_no_cache_can_be_written(python, package):
    (package / "__pycache__").touch()  # a file in the folder's place stops even root
    nowhere = str(package.resolve() / "__pycache__" / "below")
    done = python(RUN, HOME=nowhere, XDG_CACHE_HOME=nowhere, NUMBA_CACHE_DIR=nowhere)
    assert done.stdout == "1\n" and "compiling" in done.stderr


def test_bounds_checks_are_real_and_have_their_own_cache(python, package):
    python(RUN)
    past_the_end = RUN.replace("print(", "import pytest; pytest.raises(IndexError, lambda: ")
    python(past_the_end.replace("[5, 3]", "[5]"), NUMBA_BOUNDSCHECK="1")


def test_a_damaged_cache_is_compiled_again(python, package):
    python(RUN)
    for path in package.glob("__pycache__/*.nb?"):
        path.write_bytes(b"damaged")
    assert python(RUN).stdout == "1\n"


def test_after_warming_up_nothing_is_left_to_load(python):
    python("""
import treeflow, treeflow_fast
from treeflow_fast.compiling.engine import _compiled, _kernels
from treeflow_spec.instances.generators import FAMILIES, generate

treeflow_fast.warm_up()
assert set(_compiled) == _kernels, _kernels - set(_compiled)
loaded = [len(kernel.signatures) for kernel in _compiled.values()]
for family in FAMILIES:
    for seed in range(15):
        treeflow.relax(generate(family, str(seed)).instance())
assert loaded == [len(kernel.signatures) for kernel in _compiled.values()]
""")
