"""The `coterie` command: finds the subcommand, and turns every failure into one line."""

import os
import signal
import sys
from collections.abc import Sequence

import click

from ..connectors.secrets import hide_secrets
from ..stream.errors import CoterieError, InputError
from . import commands
from .logs import configure_logging
from .startup import claim_process
from .text import harmless


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Each command's whole first sentence, which click would cut to one line."""
        rows = [(name, each.get_short_help_str(200)) for name, each in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


def _program() -> click.Group:
    group = _Commands(
        commands=commands.load_all(),
        help="Says which group in a stream of edges began to act differently, since when, and how.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        epilog="Try `coterie demo` first, then `coterie replay YOUR_FILE --report report.html`.",
    )
    return click.version_option(package_name="coterie", message="coterie %(version)s")(group)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    # Our matrices are small: more threads would only spin, and take a core from reading.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:
        claim_process()
    configure_logging()
    try:
        status = _run(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has what it wanted. Python flushes once more at exit, which must not fail.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except click.ClickException as error:
        return _fail(error.format_message(), 2)
    except CoterieError as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        place = "" if error.filename is None else f"{error.filename}: "
        return _fail(f"{place}{error.strerror or error}", 1)
    except MemoryError:
        return _fail("out of memory: shorten --window, or lower --max-vertices", 1)
    return status


def _run(arguments: list[str]) -> int:
    if not arguments or arguments[0] == "help":
        arguments = [*arguments[1:2], "--help"]
    if arguments[0].startswith("-") and arguments[0] not in ("-h", "--help", "--version"):
        raise InputError(f"name a command first, and then its options: {', '.join(commands.NAMES)}")
    program = _program()
    try:
        with program.make_context("coterie", arguments) as context:
            program.invoke(context)
    except click.exceptions.Exit as done:
        return done.exit_code
    return 0


def _fail(message: str, status: int) -> int:
    line = harmless(" ".join(hide_secrets(message).splitlines()))
    print(f"coterie: error: {line}", file=sys.stderr)
    return status
