"""The flags of the commands that read files."""

import functools
import inspect
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ...engine.errors import CreditstreamError
from ..files.choices import Options, is_named_by, saved_options
from ..files.reader import Reading, read_events
from .output import note, warn
from .waiting import working

# Given twice, these add up, where others replace.
_SEPARATORS = {"only": "\n", "ignore": ",", "split": ","}
Texts = list[str] | None


@dataclass(frozen=True)
class FileFlags:
    """How to read the input files. A value that starts with ``FILE:`` is for that file alone."""

    type: Annotated[
        Texts, Option("--type", metavar="[FILE:]TYPE", help="The type of event in each row.")
    ] = None
    column: Annotated[
        Texts,
        Option(
            "--column",
            metavar="[FILE:]ROLE=NAME",
            help="The column that plays a role; ROLE==TEXT where there is none. Also sheet=NAME.",
        ),
    ] = None
    unit: Annotated[
        Texts,
        Option(metavar="[FILE:]UNIT", help="Of values and coupons: percent, decimal, bp or level."),
    ] = None
    date_format: Annotated[Texts, Option(metavar="[FILE:]FORMAT", help="Such as %d/%m/%Y.")] = None
    encoding: Annotated[
        Texts, Option(metavar="[FILE:]NAME", help="Such as cp1252.", show_default="detected")
    ] = None
    choices: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Flags saved by inspect --save.")
    ] = None
    doubts: list[str] = field(default_factory=list)

    def read(
        self,
        files: list[Path],
        expect: str | None = None,
        others: Sequence[Path] = (),
        **defaults: str,
    ) -> Reading:
        """``expect`` is the type of event to prefer, where a file could hold several.

        ``others`` are the command's other files, and ``defaults`` its own ``--column`` choices.
        """
        own = {path: self.options(path, [*files, *others]) for path in files}
        try:
            with working("Reading"):
                reading = read_events(*files, columns=defaults, expect=expect, per_file=own)
        except CreditstreamError as error:
            raise CreditstreamError(_for_one_file(str(error), files)) from None
        for line in reading.notes:
            if line not in reading.doubts:
                note(line)
        for line in reading.doubts:
            warn(line)
        self.doubts.extend(reading.doubts)
        return reading

    def options(self, path: Path, files: Sequence[Path]) -> Options:
        """The keywords of ``read_events`` for one file. Typed flags overrule saved ones."""
        options = saved_options(self.choices, path) if self.choices else {}
        if options:
            note(f"{path}: read with the choices saved in {self.choices}")
        for name in ("type", "unit", "date_format", "encoding"):
            for text in _meant_for(path, files, getattr(self, name)):
                options[name] = text
        roles: dict[str, str] = {}
        for column in _meant_for(path, files, self.column):
            role, equals, name = column.partition("=")
            if not (equals and name):
                raise CreditstreamError(
                    f"--column {column}: write ROLE=NAME, such as issuer=Ticker"
                )
            adds = role in roles and role in _SEPARATORS
            roles[role] = roles[role] + _SEPARATORS[role] + name if adds else name
        return options | {"columns": options.get("columns", {}) | roles}


def _meant_for(path: Path, files: Sequence[Path], texts: Texts) -> Iterator[str]:
    """The values for all files, and then those for this one."""
    own = []
    for text in texts or ():
        pattern, colon, value = text.partition(":")
        if not (colon and any(is_named_by(file, pattern) for file in files)):
            if colon and re.fullmatch(r"[^=%]+\.\w+", pattern):
                raise CreditstreamError(f"{text}: {pattern} is not one of the files")
            yield text
        elif is_named_by(path, pattern):
            own.append(value)
    yield from own


def _for_one_file(message: str, files: Sequence[Path]) -> str:
    """Advice that suits one file could misread the others."""
    path = next((file for file in files if message.startswith(f"{file}: ")), None)
    advised = re.search(r"--(unit|type|column|date-format|encoding) ", message)
    if len(files) < 2 or not (path and advised):
        return message
    return f"{message}. For this file alone, start the flag's value with {path.name}:"


def with_file_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the flags of ``FileFlags`` in place of the command's ``file_flags``."""
    flags = dict(inspect.signature(FileFlags).parameters)
    del flags["doubts"]
    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name, own in inspect.signature(command).parameters.items()
        for parameter in (flags.values() if name == "file_flags" else [own])
    ]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        file_flags = FileFlags(**{name: given.pop(name) for name in flags})
        command(**given, file_flags=file_flags)
        # On a terminal, the results have by now pushed the warnings out of sight.
        for line in file_flags.doubts if sys.stdout.isatty() else ():
            warn(line)

    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
