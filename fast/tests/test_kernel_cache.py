import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np
import pytest

import treeflow_fast
from treeflow.base import clock
from treeflow.base.clock import OutOfTime
from treeflow_fast.compiling import cache, engine, loading
from treeflow_fast.compiling.engine import Engine, kernel

# `pop` is in heaps.py and calls `meld`; the probe is in a file of its own.
PROBE = """
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.one_product.heaps import meld

SIGN = +1

@kernel
def probe(links, key):
    return meld(links, key, SIGN, 0, 1)
"""
RUN = """
import numpy as np
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.probe import probe
print(Engine(0, compiled=True)(probe)(np.zeros((2, 2), int), np.array([5, 3])))
"""


@pytest.fixture
def package(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.abspath("home"))
    source = Path(treeflow_fast.__file__).parent
    copy = Path(
        shutil.copytree(source, "treeflow_fast", ignore=shutil.ignore_patterns("__pycache__"))
    )
    (copy / "probe.py").write_text(PROBE)
    return copy


def edit(path, old, new):
    """As an upgrade might, with the time of the file kept."""
    before = path.stat()
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    for bytecode in path.parent.glob("__pycache__/*.pyc"):
        bytecode.unlink()


def test_a_kernel_is_compiled_again_only_when_what_it_reaches_changes(python, package):
    first = python(RUN)
    assert first.stdout == "1\n" and "compiling" in first.stderr
    edit(package / "one_product/heaps.py", "@kernel\ndef pop(", "def pop(")
    second = python(RUN + "import sys; assert 'numba' not in sys.modules")
    assert second.stdout == "1\n" and not second.stderr
    edit(package / "one_product/heaps.py", "key[other] < sign", "key[other] > sign")
    assert python(RUN).stdout == "0\n"
    edit(package / "probe.py", "SIGN = +1", "SIGN = -1")
    assert python(RUN).stdout == "1\n"


def test_it_runs_where_no_cache_can_be_written(python, package):
    (package / "__pycache__").touch()  # a file in the folder's place stops even root
    done = python(RUN, XDG_CACHE_HOME=str(package.resolve() / "__pycache__" / "below"))
    assert done.stdout == "1\n" and "compiling" in done.stderr


def test_bounds_checks_are_real_and_have_their_own_cache(python, package):
    python(RUN)
    past_the_end = RUN.replace("print(", "import pytest; pytest.raises(IndexError, lambda: ")
    for is_cached in (False, True):
        done = python(past_the_end.replace("[5, 3]", "[5]"), NUMBA_BOUNDSCHECK="1")
        assert ("compiling" not in done.stderr) == is_cached


def test_where_machine_code_cannot_be_had_numba_runs_the_kernel(python, package):
    (package / "compiling/entry.py").write_text("from numba import gone_in_this_version")
    assert python(RUN).stdout == "1\n"


SOLVE = """
import treeflow
from treeflow_fast.compiling import engine
from treeflow_spec.instances.workloads import Workload

instance = Workload("plant", "spread", 40, 12).instance(0)
solution = treeflow.solve(instance)
assert solution.status == "optimal" and treeflow.check(instance, solution)
print(*{type(code).__name__ for code in engine._compiled.values()})
"""


def test_where_objects_are_laid_out_otherwise_numba_runs_the_solver(python, package):
    edit(package / "compiling/layout.py", '        ("base", c_void_p),\n', "")
    assert python(SOLVE).stdout == "CPUDispatcher\n"
    assert not list(Path().rglob("kernels/*"))


def test_where_memory_may_not_be_executable_python_runs_the_solver(python):
    refuse = "import llvmlite.binding as b; b.check_jit_execution = lambda: open('no such file')"
    done = python(refuse + SOLVE)
    assert done.stdout == "function\n" and done.stderr.count("plain Python") == 1


def test_it_runs_from_a_zip_and_keeps_its_cache(python, package):
    zipped = shutil.make_archive("zipped", "zip", base_dir=package.name)
    shutil.rmtree(package)
    code = f"import sys; sys.path.insert(0, {zipped!r})" + RUN
    first, second = python(code), python(code)
    assert first.stdout == second.stdout == "1\n" and not second.stderr


def test_numba_is_left_as_it_was_for_other_code(python, package):
    Path("my_treeflow_fast.py").write_text(
        "import numba\n@numba.njit\ndef at(values, index): return values[index]"
    )
    last = "import my_treeflow_fast as mine; print(mine.at(np.arange(9)[4:], -1))"
    assert python(RUN + last).stdout == "1\n8\n"


@pytest.fixture
def folders(monkeypatch):
    both = [Path("package"), Path("home")]
    monkeypatch.setattr(cache, "_folders", lambda: both)
    return both


CODE = cache.MachineCode((b"object",), ("memset",), "enter")


def test_a_damaged_or_misplaced_file_is_never_loaded(folders):
    cache.write("one", CODE)
    assert cache.read("one") == CODE
    whole = (folders[0] / "one").read_bytes()
    (folders[0] / "other").write_bytes(whole)
    assert cache.read("other") is None
    for damaged in (b"", whole[:-1], whole.replace(b"object", b"abject")):
        (folders[0] / "one").write_bytes(damaged)
        assert cache.read("one") is None


@pytest.mark.skipif(sys.platform == "win32", reason="files have no such owners or modes")
def test_a_file_that_a_stranger_could_have_written_is_never_loaded(folders):
    usual = os.umask(0)
    cache.write("one", CODE)
    os.umask(usual)
    assert cache.read("one") == CODE
    mode, *rest, _, group, size = tuple((folders[0] / "one").stat())[:7]
    assert not cache._is_trusted(os.stat_result((mode, *rest, 54321, group, size, 0, 0, 0)))
    for mode in (0o664, 0o646):
        (folders[0] / "one").chmod(mode)
        assert cache.read("one") is None


def test_a_folder_that_takes_no_more_is_still_read(folders, monkeypatch):
    cache.write("old", CODE)
    replace = Path.replace

    def full(self, target):
        if self.parent == folders[0]:
            raise OSError("no space left")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", full)
    cache.write("new", CODE)
    assert cache.read("old") == cache.read("new") == CODE
    assert [os.listdir(folder) for folder in folders] == [["old"], ["new"]]


def test_processes_that_start_together_compile_once(package):
    code = RUN + "import sys; print('numba' in sys.modules)"
    started = [Popen([sys.executable, "-c", code], stdout=PIPE, text=True) for _ in range(2)]
    assert sorted(process.communicate()[0] for process in started) == ["1\nFalse\n", "1\nTrue\n"]


@kernel
def _weighed(pair, weight):
    values, extra = pair
    return values[1] * weight + extra, weight > 1


def test_each_form_of_arguments_gets_its_own_machine_code():
    values = np.arange(1, 9)
    calls = [((x, 1), 3) for x in (values, values[::3], values / 4)] + [((values, 1), np.int32(1))]
    for arguments in calls + calls:
        assert Engine(0, compiled=True)(_weighed)(*arguments) == _weighed(*arguments)
    with pytest.raises(OverflowError):
        Engine(0, compiled=True)(_weighed)((values, 1), 2**63)


@kernel
def _waits(flag, trace):
    for step in range(10**10):
        trace[step & 1] = step
        if flag[0]:
            return True
    return False


def test_other_threads_run_beside_a_kernel():
    flag, trace = np.zeros((2, 2), int)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(Engine(0, compiled=True)(_waits), flag, trace)
        while not trace.any() and not waiting.done():
            pass
        flag[0] = 1
    assert waiting.result()


def test_the_time_limit_does_not_count_compiling(monkeypatch):
    now = [0.0]

    def slow_load(function, arguments, otherwise):
        now[0] += 60
        return function

    monkeypatch.setattr(clock.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(engine, "_compiled", {})
    monkeypatch.setattr(clock, "_uncounted", 0.0)
    monkeypatch.setattr(loading, "load", slow_load)
    run = Engine(0, time_limit=5, compiled=True)
    assert run(_weighed)(([1, 2], 1), 3) == (7, True)
    run.watch_clock()
    now[0] += 5
    with pytest.raises(OutOfTime):
        run.watch_clock()


def test_a_run_that_lacks_a_kernel_compiles_all_that_are_missing(python):
    treeflow_fast.warm_up()
    for folder in cache._folders():
        if folder.is_dir():
            shutil.copytree(folder, "own/treeflow", dirs_exist_ok=True)
    for name in ("measure_height", "share_surplus"):  # the next solve needs only the first
        for path in Path("own/treeflow").glob(f"{name}-*"):
            path.unlink()
    instance = "import treeflow; instance = treeflow.Instance([-1] + [0] * 300, cost=1 / 3); "
    python(instance + "treeflow.solve(instance)", NUMBA_CACHE_DIR="own")
    assert list(Path("own/treeflow").glob("share_surplus-*"))
    assert not python(instance + "treeflow.feasible(instance)", NUMBA_CACHE_DIR="own").stderr


def test_after_warming_up_nothing_is_left_to_load(python):
    python("""
import treeflow, treeflow_fast
from treeflow_fast.compiling import engine, loading
from treeflow_spec.instances.generators import FAMILIES, generate
from treeflow_spec.instances.growing import GROWING
from numpy.random import default_rng

treeflow_fast.warm_up()
assert all(type(code) is type(len) for code in engine._compiled.values()), "not from the cache"
loaded = loading._method.cache_info().currsize
for family in FAMILIES:
    for seed in range(15):
        treeflow.relax(generate(family, str(seed)).instance())
for family, size in ("stock, q = 25", 10_000), ("random tree, q = 30", 150_000):
    treeflow.solve(GROWING[family](default_rng(0), size).instance())
assert loaded == loading._method.cache_info().currsize
""")
