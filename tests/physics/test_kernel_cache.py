"""Compiled kernels on disk: shared, never stale, and never a reason to fail."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from filelock import FileLock
from support import files

from atlas._physics import kernel_cache

SOURCE = """
from atlas._physics.compiled import kernel

@kernel
def scaled(x):
    return 2 * x
"""
# Each process asks for the types in another order, and prints how many it had to compile.
RACE = """
import sys
values = [3, 1.5, 2j]
for x in values[int(sys.argv[1]):] + values[:int(sys.argv[1])]:
    assert scaled(x) == 2 * x and type(scaled(x)) is type(x)
print(len(scaled.stats.cache_misses))
"""


@pytest.fixture(autouse=True)
def places(tmp_path, monkeypatch):
    """Stand-ins for the package's folder, the home folder and the temporary one."""
    Path("tmp").mkdir()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernel_cache, "_BESIDE_THE_CODE", tmp_path / "package/cache")
    monkeypatch.setenv("ATLAS_CACHE", str(tmp_path / "home/cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    Path("module.py").write_text(SOURCE)


def compiles(expected=6):
    """Whether a new import of the kernel has to compile it."""
    kernel_cache._file_digest.cache_clear()
    scaled = runpy.run_path("module.py")["scaled"]
    assert scaled(3) == expected
    return bool(scaled.stats.cache_misses)


def saved():
    return sorted(Path().rglob("*.kernel"))


@pytest.mark.parametrize(
    ("unwritable", "used"), [([], "package"), (["package"], "home"), (["package", "home"], "tmp")]
)
def test_the_first_writable_folder_is_used(unwritable, used):
    for name in unwritable:
        Path(name).touch()  # Not even root can make a folder in a file.
    assert (compiles(), compiles()) == (True, False)
    assert [path.parts[0] for path in saved()] == [used]


def test_a_temporary_folder_that_others_can_write_to_is_not_used():
    Path("package").touch(), Path("home").touch()
    assert compiles()
    next(Path("tmp").iterdir()).chmod(0o777)
    assert (compiles(), compiles()) == (True, True)


def test_a_damaged_file_is_replaced():
    assert compiles()
    saved()[0].write_bytes(saved()[0].read_bytes()[:-100])
    assert (compiles(), compiles()) == (True, False)


def test_changed_code_is_compiled_again(monkeypatch):
    assert compiles()
    Path("module.py").write_text(SOURCE.replace("2 * x", "5 * x"))
    assert compiles(15)
    monkeypatch.setattr(kernel_cache, "_physics_digest", lambda: "other")  # a helper's change
    assert compiles(15)
    assert len(saved()) == 1


def test_cold_workers_on_two_kinds_of_processor_compile_each_kernel_once(tmp_path):
    Path("race.py").write_text(SOURCE + RACE)
    shared = os.environ | {"NUMBA_CACHE_DIR": "shared", "TMPDIR": str(tmp_path / "tmp")}
    workers = [
        subprocess.Popen([sys.executable, "race.py", str(n)], env=shared | more, stdout=-1)
        for n, more in enumerate([{}, {}, {"NUMBA_CPU_NAME": "generic"}])
    ]
    first, second, other = (int(worker.communicate()[0]) for worker in workers)
    assert (first + second, other, len(saved())) == (3, 3, 6)


def test_spare_work_is_done_only_while_another_process_compiles(monkeypatch):
    done = []
    monkeypatch.setattr(kernel_cache, "spare_work", [lambda: done.append("never needed")])
    assert compiles() and not done
    (path,) = saved()
    path.unlink()
    other = FileLock(next(Path("tmp").iterdir()) / f"{path.name}.lock")
    other.acquire()
    kernel_cache.spare_work += [other.release, lambda: done.append("meanwhile")]
    assert compiles() and done == ["meanwhile"]


def test_the_usual_kernels_are_those_that_builds_use():
    """A call with other types than a build's would compile for nothing."""
    path = files.save(files.wrf(files.winds(12, (7, 9))), "wrfout")
    script = f"""
import gc, numba, atlas
from atlas._engine.warm_up import usual_kernels
def versions():
    kernels = (x for x in gc.get_objects() if isinstance(x, numba.core.dispatcher.Dispatcher))
    return {{x: len(x.signatures) for x in kernels if not x.targetoptions.get("forceinline")}}
atlas.climatology({str(path)!r}, mask="none", workers=1)
before = versions()
for call in usual_kernels():
    call()
assert sum(before.values()) > 15
print([x.__name__ for x, count in versions().items() if 0 < before.get(x, 0) < count])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
