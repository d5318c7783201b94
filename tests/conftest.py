import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from pdec.commands.program import run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class Result(NamedTuple):
    status: int
    out: str
    err: str

    def failed_with(self, words, status=1):
        """Whether the command ended as every refusal must: one line that names the cause."""
        lines = self.err.splitlines()
        return self.status == status and len(lines) == 1 and words in lines[0]


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the `pdec` command inside this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        return Result(status, *capfd.readouterr())

    return command


@pytest.fixture(scope="session")
def corpus():
    """Finds files of the measuring corpus, or skips the test."""
    root = os.environ.get("PDEC_CORPUS")
    if not root:
        pytest.skip("PDEC_CORPUS does not name the measuring corpus")
    root = Path(root).resolve()

    def find(folder, pattern="*.png"):
        paths = sorted((root / folder).glob(pattern))
        assert paths, f"PDEC_CORPUS holds no {folder}/{pattern}"
        return paths

    return find
