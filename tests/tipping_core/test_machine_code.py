import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numba
import pytest
from numba.core.codegen import JITCPUCodegen

from tipping_core import machine_code

KERNEL = """
from tipping_core.compiling import compiled
from toy.constants import FACTOR

@compiled
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Import a small package anew, as another process would. Return a result, and whether it came from the cache."""
    for folder in ("toy", "temporary"):
        Path(folder).mkdir()
    Path("toy/kernel.py").write_text(KERNEL)
    Path("toy/constants.py").write_text("FACTOR = 2")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(machine_code, "user_cache_dir", lambda *_, **__: tmp_path / "home")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))

    def run(x=3):
        machine_code.source_digest.cache_clear()
        machine_code._edition.cache_clear()
        scaled = import_module("toy.kernel").scaled
        try:
            return scaled(x), bool(scaled.stats.cache_hits)
        finally:
            for name in ("toy", "toy.kernel", "toy.constants"):
                del sys.modules[name]

    yield run
    machine_code._edition.cache_clear()


def saved(folder="."):
    return sorted(Path(folder).rglob("scaled-*"))


def test_a_constant_changed_in_another_file_is_compiled_in(job):
    assert [job(), job()] == [(6, False), (6, True)]
    Path("toy/constants.py").write_text("FACTOR = 5")
    assert job() == (15, False)


def test_each_version_and_processor_has_its_own_code(job, monkeypatch):
    job()
    monkeypatch.setattr(machine_code.metadata, "version", lambda _: "99")
    assert job() == (6, False)
    monkeypatch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
    assert job() == (6, False)
    assert len(saved()) == 3


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda b: b[:-99], lambda b: b[:999] + bytes([b[999] ^ 1]) + b[1000:]]
)
def test_damaged_code_is_replaced(job, damage):
    job()
    (file,) = saved()
    file.write_bytes(damage(file.read_bytes()))
    assert [job(), job()] == [(6, False), (6, True)]


def test_code_for_other_types_is_never_run(job):
    job(3), job(0.25)
    first, second = saved()
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1]), second.write_bytes(contents[0])
    assert [job(3), job(0.25)] == [(6, False), (0.5, False)]


@pytest.mark.parametrize(
    ("blocked", "used"), [(["toy/__pycache__"], "home"), (["toy/__pycache__", "home"], "temporary")]
)
def test_code_goes_to_the_first_place_that_can_be_written(job, blocked, used):
    # Unlike permissions, a file in a folder's place stops root too.
    for each in blocked:
        Path(each).touch()
    assert [job(), job()] == [(6, False), (6, True)]
    assert saved() == saved(used) != []


@pytest.mark.skipif(sys.platform == "win32", reason="each user has a temporary folder of their own")
def test_a_temporary_folder_that_others_can_write_is_not_used(job):
    Path("toy/__pycache__").touch(), Path("home").touch()
    job()
    machine_code._private_temporary_folder().chmod(0o777)
    assert job() == (6, False)
