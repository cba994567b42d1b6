"""Each test has its own working folder and cache. The package under test is the installed one."""

from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def sandbox(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LITHORAY_CACHE", str(tmp_path / "cache"))
