"""What `encode` and `decode` share: from the names on the command line to the work."""

from ..errors import OptionError
from .request import Request, output_for
from .task import Task, perform
from .terminal import print_json, progress_bar, say


def convert(task: Task, request: Request) -> int:
    """Returns the exit status."""
    if request.is_folder:
        from .folders import convert_folder

        return convert_folder(task, request)
    if request.jobs or request.scheduler:
        raise OptionError(f"{'--jobs' if request.jobs else '--scheduler'} applies only to a folder")
    output = output_for(request.source, request.target, task.reads, task.writes, request.force)
    with progress_bar(output.name, quiet=request.quiet) as bar:
        report = perform(task, request.source, output, bar)
    if request.json:
        print_json(report.fields, err=output.is_standard)
    elif not request.quiet:
        for line in report.lines():
            say(line)
    return 0
