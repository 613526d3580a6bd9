"""The keyword options that the Python interface shares with the command line."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from difflib import get_close_matches
from typing import Literal, TypedDict

from .connectors.formats.settings import ReadSettings
from .service.cores import threads_or_default
from .stream.budget import format_budget
from .stream.errors import InputError
from .stream.settings import PaperSettings, Settings
from .stream.time.quiet import parse_period
from .stream.time.units import parse_duration

Span = str | timedelta

DEFAULT_BUDGET = format_budget(Settings.alert_budget)

_FLAG = re.compile(r"(?<![\w'-])--([a-z]+(?:-[a-z]+)*)")


class Options(TypedDict, total=False):
    """Each has the meaning and the default of the command line's option of that name."""

    time_field: str | None
    src_field: str | None
    dst_field: str | None
    attribute_field: str | None
    key_field: str | None
    count_field: str | None
    timezone: str | None
    time_format: str | None
    model: Literal["adaptive", "paper"]
    criterion: Literal["penalised", "bic"]
    dimension: int
    xi: float
    ignore_vertices: Iterable[str]
    ignore_attributes: Iterable[str]
    aliases: Mapping[str, str]
    """From each alias to the name that it stands for."""
    quiet_periods: Iterable[str]
    """Each as `FROM..TO`."""
    threads: int | None


def read_settings(options: Options) -> ReadSettings:
    return ReadSettings(
        time_field=options.get("time_field"),
        src_field=options.get("src_field"),
        dst_field=options.get("dst_field"),
        attribute_field=options.get("attribute_field"),
        key_field=options.get("key_field"),
        count_field=options.get("count_field"),
        timezone=options.get("timezone"),
        time_format=options.get("time_format"),
    )


def model_settings(options: Options) -> Settings:
    """Raises `TypeError` for a keyword that is no option."""
    for name in options.keys() - Options.__optional_keys__:
        close = get_close_matches(name, Options.__optional_keys__, n=1)
        hint = f": did you mean {close[0]!r}?" if close else ""
        raise TypeError(f"unexpected keyword argument {name!r}{hint}")
    paper = PaperSettings(
        criterion=options.get("criterion", PaperSettings.criterion),
        dimension=int(options.get("dimension", PaperSettings.dimension)),
        xi=float(options.get("xi", PaperSettings.xi)),
    )
    if paper.criterion not in ("penalised", "bic"):
        raise InputError(f"unknown criterion {paper.criterion!r}: choose penalised or bic")
    if not 1 <= paper.dimension <= 64 or not 0 < paper.xi < 1:
        raise InputError("dimension must be from 1 to 64, and xi between 0 and 1")
    return Settings(
        model=options.get("model", Settings.model),
        ignore_vertices=texts(options.get("ignore_vertices", ())),
        ignore_attributes=texts(options.get("ignore_attributes", ())),
        aliases=tuple((str(a), str(b)) for a, b in options.get("aliases", {}).items()),
        quiet_periods=tuple(map(parse_period, texts(options.get("quiet_periods", ())))),
        paper=paper,
    )


def threads_of(options: Options) -> int:
    return threads_or_default(options.get("threads"))


def microseconds(span: Span) -> int:
    if not isinstance(span, timedelta):
        return parse_duration(str(span))
    if span < timedelta():
        raise InputError(f"a span cannot be negative, as {span} is")
    return span // timedelta(microseconds=1)


@contextmanager
def python_wording() -> Iterator[None]:
    """Make errors name `src_field` where the command line's would name `--src-field`."""
    try:
        yield
    except InputError as error:
        raise InputError(keywords_for_flags(str(error))) from None


def keywords_for_flags(message: str) -> str:
    return _FLAG.sub(lambda flag: flag[1].replace("-", "_"), message)


def texts(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, names))
