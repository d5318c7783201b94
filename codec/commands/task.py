"""The conversion of one file, wherever it runs: here, in a worker process or on a cluster."""

import time
from typing import Any, NamedTuple, Protocol, Self

from ..machine.progress import Progress
from .outputs import Output
from .terminal import collecting_notes


class Converted(NamedTuple):
    size: int
    summary: str
    fields: dict[str, Any]
    """The summary's facts, for --json."""
    hint: str | None = None


class Task(Protocol):
    """Can be pickled."""

    @property
    def reads(self) -> frozenset[str]:
        """The suffixes of its inputs."""

    @property
    def writes(self) -> str:
        """The suffix of a derived output name."""

    def recognises(self, head: bytes) -> bool:
        """Whether a file that starts like this is an input, whatever its name."""

    def sharing(self, threads: int) -> Self:
        """The task for a worker that has this many cores, unless the user has named a number."""

    def run(self, source: str, output: Output, progress: Progress) -> Converted:
        """Writes the output."""


class Report(NamedTuple):
    line: str
    fields: dict[str, Any]

    def lines(self, subject: str = "") -> list[str]:
        remarks = [f"pdec: warning: {subject}{note}" for note in self.fields["warnings"]]
        if hint := self.fields.get("hint"):
            remarks.append(f"pdec: hint: {subject}{hint}")
        return [self.line, *remarks]


def perform(task: Task, source: str, output: Output, progress: Progress) -> Report:
    output.check(source)
    start = time.perf_counter()
    with collecting_notes() as notes:
        converted = task.run(source, output, progress)
    seconds = time.perf_counter() - start
    fields = {
        "input": source,
        "output": output.path,
        "bytes": converted.size,
        **converted.fields,
        "seconds": round(seconds, 3),
        "warnings": notes,
    }
    if converted.hint:
        fields["hint"] = converted.hint
    return Report(f"{output.name}: {converted.summary}, {seconds:.2f} s", fields)
