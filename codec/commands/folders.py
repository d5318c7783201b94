"""Converts a tree of files. One bad file does not stop the rest."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from ..errors import OptionError, PdecError
from ..images.formats.table import HEAD_BYTES, split_suffix
from .files import STANDARD, derived_name
from .invocation import Invocation
from .outputs import Output
from .pools import FileJob, run_jobs
from .task import Report, Task
from .terminal import print_json, progress_bar, say

NAMED_FILES = 3
LISTED_NOTES = 10


@dataclass
class Tally:
    converted: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """Inputs whose output was there already."""
    ignored: list[str] = field(default_factory=list)
    """Files of other kinds."""
    failed: list[dict[str, str]] = field(default_factory=list)

    def fail(self, source: str, reason: str) -> None:
        self.failed.append({"input": source, "error": reason})


def convert_folder(task: Task, invocation: Invocation) -> int:
    target = invocation.source if invocation.target is None else invocation.target
    if target in (STANDARD, "") or (os.path.exists(target) and not os.path.isdir(target)):
        raise OptionError(f"{invocation.source} is a folder, so the output must be one too")
    tally = Tally()
    jobs = _plan(task, invocation.source, target, invocation.force, tally)
    if not (jobs or tally.skipped or tally.failed):
        raise PdecError(f"{invocation.source} holds no file to convert")

    chatty = not (invocation.quiet or invocation.json)
    with (
        progress_bar(f"{len(jobs)} files", quiet=invocation.quiet) as bar,
        closing(run_jobs(task, jobs, invocation.jobs, invocation.scheduler)) as outcomes,
    ):
        for done, (job, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, Report):
                tally.converted.append(outcome.fields)
                for line in outcome.lines(f"{job.source}: ") if chatty else ():
                    bar.say(line)
            else:
                tally.fail(job.source, outcome)
            bar(done / len(jobs))

    for outcomes_of_a_kind in (tally.converted, tally.failed):
        outcomes_of_a_kind.sort(key=lambda outcome: outcome["input"])
    if invocation.json:
        print_json(vars(tally))
    elif chatty:
        for line in _summary(tally):
            say(line)
    for failure in tally.failed:
        say(f"pdec: error: {failure['input']}: {failure['error']}")
    return 1 if tally.failed else 0


def _plan(task: Task, source: str, target: str, force: bool, tally: Tally) -> list[FileJob]:
    jobs = []
    own_output = os.path.realpath(target)
    walk = os.walk(source, onerror=lambda error: tally.fail(error.filename, str(error.strerror)))
    for folder, subfolders, names in walk:
        paths = {name: os.path.join(folder, name) for name in sorted([*subfolders, *names])}
        # Links to folders are not followed, since they can form a loop.
        tally.ignored += [paths[name] for name in subfolders if os.path.islink(paths[name])]
        subfolders[:] = sorted(n for n in subfolders if os.path.realpath(paths[n]) != own_output)
        inputs = []
        for name in sorted(names):
            if _is_input(task, paths[name]):
                inputs.append(name)
            else:
                tally.ignored.append(paths[name])
        below = os.path.relpath(folder, source)
        mirror = target if below == os.curdir else os.path.join(target, below)
        for name, output_name in zip(inputs, output_names(task, inputs), strict=True):
            output = os.path.join(mirror, output_name)
            if os.path.isfile(output) and not force:
                tally.skipped.append(paths[name])
            else:
                jobs.append(FileJob(paths[name], Output(output, force, force)))
    return jobs


def _is_input(task: Task, path: str) -> bool:
    """By name as well as by content, so that a damaged file fails and is not passed over."""
    if os.path.exists(path) and not os.path.isfile(path):
        return False  # reading a pipe or a device might never end
    # macOS leaves a ._photo.jpg beside each photo.jpg on a foreign disk.
    is_sidecar = os.path.basename(path).startswith("._")
    if split_suffix(path)[1].lower() in task.reads and not is_sidecar:
        return True
    try:
        with open(path, "rb") as file:
            return task.recognises(file.read(HEAD_BYTES))
    except OSError:
        return os.path.exists(path)


def output_names(task: Task, names: Sequence[str]) -> list[str]:
    """a.png gives a.pdec, but beside a.jpg it gives a.png.pdec, also where case does not count."""
    choices = [(derived_name(name, task.reads, task.writes), name + task.writes) for name in names]
    claims = Counter(claim for pair in choices for claim in {name.casefold() for name in pair})
    return [short if claims[short.casefold()] == 1 else full for short, full in choices]


def _summary(tally: Tally) -> list[str]:
    total = sum(fields["bytes"] for fields in tally.converted)
    parts = [f"{len(tally.converted)} converted ({total} bytes)"]
    if noted := sum(bool(fields["warnings"]) for fields in tally.converted):
        parts.append(f"{noted} with warnings")
    if tally.skipped:
        parts.append(f"{len(tally.skipped)} skipped as done (--force redoes them)")
    if tally.ignored:
        parts.append(f"{len(tally.ignored)} of other kinds ignored ({_some(tally.ignored)})")
    if tally.failed:
        parts.append(f"{len(tally.failed)} failed")
    inputs = defaultdict(list)
    for fields in tally.converted:
        for note in fields["warnings"]:
            inputs[note].append(fields["input"])
    notes = sorted(inputs.items(), key=lambda item: -len(item[1]))
    lines = [f"  {_some(paths)}: {note}" for note, paths in notes[:LISTED_NOTES]]
    if notes[LISTED_NOTES:]:
        lines.append(f"  and {len(notes) - LISTED_NOTES} more, which stand above and in --json")
    return ["Warnings:"] * bool(lines) + [*lines, ", ".join(parts)]


def _some(paths: list[str]) -> str:
    names = [os.path.basename(path) for path in paths[:NAMED_FILES]]
    return ", ".join(names + ["..."] * (len(paths) > NAMED_FILES))
