"""What the command line asks of `encode` and `decode`, apart from the codec's own options."""

import os
from dataclasses import dataclass, fields
from typing import Any, Self

from ..errors import OptionError
from .files import STANDARD, derived_name, is_nameless
from .outputs import Output


@dataclass(frozen=True)
class Invocation:
    source: str
    target: str | None
    force: bool
    quiet: bool
    json: bool
    jobs: int | None
    scheduler: str | None

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> Self:
        """Removes its own options, which leaves those of the codec."""
        options["target"] = named_once(options["target"], options.pop("output"))
        return cls(**{field.name: options.pop(field.name) for field in fields(cls)})

    @property
    def is_folder(self) -> bool:
        return self.source != STANDARD and os.path.isdir(self.source)


def named_once(argument: str | None, option: str | None) -> str | None:
    """The output may be the second argument, or follow -o."""
    if argument is not None and option is not None:
        raise OptionError("the output is named twice")
    return option if argument is None else argument


def output_for(
    source: str, target: str | None, old_suffixes: frozenset[str], suffix: str, force: bool
) -> Output:
    """The output as it is named; else a name derived from the input, in or beside a folder."""
    if target == "":
        raise OptionError("the output's name is empty")
    if target is not None and (target == STANDARD or not os.path.isdir(target)):
        return Output(target, force=force)
    if source == STANDARD and target is None:
        return Output(STANDARD)
    if is_nameless(source):
        raise OptionError("the input has no name to derive one from; name the output file")
    folder, name = os.path.split(source)
    return Output(
        os.path.join(target or folder, derived_name(name, old_suffixes, suffix)), force, force
    )
