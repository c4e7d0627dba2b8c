"""The compiled kernels' cache, when it is missing, read-only or damaged."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lexifleet
from lexifleet.kernels import cache, chance, jit
from lexifleet.kernels.sources import sources
from tests.harness import AS_A_USER, easy, write_jsonl
from tests.sweeps import in_a_sweep

ONE_KERNEL = """
from lexifleet.kernels import chance, jit
jit.compile_kernels([chance.below])
assert chance.below.signatures
"""


@pytest.fixture
def load(tmp_path):
    """Load one small kernel in a new process, and return what that says."""
    (tmp_path / "tmp").mkdir()
    (tmp_path / "cache").mkdir()
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "TMPDIR": str(tmp_path / "tmp")}
    command = [*AS_A_USER, sys.executable, "-c", ONE_KERNEL]
    return lambda: subprocess.run(command, env=env, capture_output=True, text=True, check=True).stderr


def test_a_read_only_cache_is_used(load, tmp_path):
    assert "Compiling" in load()
    for path in (tmp_path / "cache").rglob("*"):
        path.chmod(0o555)
    assert load() == ""


def test_a_cache_that_cannot_be_made_gives_way_to_a_temporary_one_that_nobody_else_may_write(load, tmp_path):
    (tmp_path / "cache").chmod(0o555)
    assert f"(Permission denied), so it is in {tmp_path / 'tmp'}" in load()
    assert load() == ""
    (spare,) = (tmp_path / "tmp").iterdir()
    spare.chmod(0o777)
    assert "so each run compiles it" in load()


@pytest.mark.parametrize(
    ("depth", "fault"), [(1, "mode"), (2, "owner"), (3, "mode"), *in_a_sweep((1, "owner"), (2, "mode"), (3, "owner"))]
)
def test_a_cache_that_another_user_could_have_written_is_not_run(load, tmp_path, depth, fault):
    if fault == "owner" and os.geteuid():
        pytest.skip("only root can give a file away")
    load()
    for path in (tmp_path / "cache").glob("/".join("*" * depth)):
        os.chown(path, 4242, 4242) if fault == "owner" else path.chmod(0o777)
    said = load()
    assert ("since another user could have written to it" in said, "Compiling" in said) == (True, True)


def test_the_solver_is_compiled_though_numba_is_told_not_to(tmp_path):
    code = """
import lexifleet, numba
from lexifleet.kernels import chance, jit, order
jit.compile_kernels([chance.below, order.arrange])
print(lexifleet.solve([4, 7, 8, 9], 2).life, numba.config.DISABLE_JIT)
"""
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "-c", code], env=env, text=True) == "13 1\n"


def test_a_private_fleet_mends_a_damaged_cache(private_fleet, tmp_path):
    jit.compile_kernels([chance.below, chance.happens])
    usual = next(cache._folders())
    copy = Path(shutil.copytree(usual, tmp_path / "lexifleet" / usual.name))
    emptied, changed = (copy / f"{chance.__name__}.{name}" for name in ("below", "happens"))
    emptied.write_bytes(b"")
    content = bytearray(changed.read_bytes())
    content[len(content) // 2] ^= 1
    changed.write_bytes(content)
    private_fleet.env["NUMBA_CACHE_DIR"] = str(tmp_path)
    said = private_fleet.run("submit", write_jsonl(tmp_path / "b.jsonl", easy(3)))
    assert ("is damaged" in said, "3 optimal" in said) == (True, True)
    assert emptied.read_bytes()
    assert changed.read_bytes() != content


def test_the_key_covers_subfolders_and_all_that_kernels_import(tmp_path):
    covered = {
        "kernels/deep/one.py": "from lexifleet.model.a import A\nfrom lexifleet.model import (\n    b,\n    NAME,\n)",
        "model/__init__.py": "NAME = 1",
        "model/a.py": "def f():\n    import lexifleet.search.c as c",
        "model/b.py": "from .d import D  # Relative.",
        "model/d.py": "from lexifleet.model.b import B",
        "search/c.py": "",
    }
    package = tmp_path / "lexifleet"
    for name, text in (covered | {"model/unused.py": ""}).items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    assert sources(package / "kernels") == {package / name: text for name, text in covered.items()}


def test_the_key_changes_with_a_module_that_kernels_import(tmp_path, monkeypatch):
    package = shutil.copytree(Path(lexifleet.__file__).parent, tmp_path / "lexifleet")
    monkeypatch.setattr(cache, "__file__", str(package / "kernels/cache.py"))
    assert cache._key.__wrapped__() == cache._key()
    with (package / "model/arrays.py").open("a") as arrays:
        arrays.write("INT_MAX -= 1\n")
    assert cache._key.__wrapped__() != cache._key()


def test_a_kernel_that_the_key_would_not_cover_is_refused():
    with pytest.raises(ValueError, match=r"must be in lexifleet\.kernels"):
        jit.kernel(lambda: None)


def test_no_kernel_needs_numba_s_allocator_which_loading_does_not_set_up():
    jit.compile_all()
    for one in jit.public_kernels():
        (compiled,) = one.overloads.values()
        assert "NRT_" not in str(compiled.library._get_module_for_linking()), one.name
