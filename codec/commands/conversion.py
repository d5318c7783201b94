"""What `encode` and `decode` share: from the names on the command line to the work."""

from ..errors import OptionError
from .invocation import Invocation, output_for
from .task import Task, perform
from .terminal import print_json, progress_bar, say


def convert(task: Task, invocation: Invocation) -> int:
    """Returns the exit status."""
    if invocation.is_folder:
        from .folders import convert_folder

        return convert_folder(task, invocation)
    if invocation.jobs or invocation.scheduler:
        flag = "--jobs" if invocation.jobs else "--scheduler"
        raise OptionError(f"{flag} applies only to a folder")
    output = output_for(
        invocation.source, invocation.target, task.reads, task.writes, invocation.force
    )
    with progress_bar(output.name, quiet=invocation.quiet) as bar:
        report = perform(task, invocation.source, output, bar)
    if invocation.json:
        print_json(report.fields, err=output.is_standard)
    elif not invocation.quiet:
        for line in report.lines():
            say(line)
    return 0
