"""The kernels that each model uses, with their argument types, in the order for helpers.

`python -m tests.support.kernel_list` writes the list. One that is out of date only costs time.
"""

import json
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numba import from_dtype, types

PATH = Path(__file__).with_name("kernel_list.jsonl")


def listed_kernels(model: str) -> list[tuple[Any, tuple[Any, ...]]]:
    found = []
    for owner, name, arguments in map(json.loads, PATH.read_text().splitlines()):
        if owner == model:
            with suppress(ImportError, AttributeError, TypeError):
                found.append((resolve_name(name), tuple(map(_parse, arguments))))
    return found


def line_for(model: str, kernel: Any, arguments: tuple[Any, ...]) -> str:
    return json.dumps([model, _name_of(kernel), [*map(_spell, arguments)]])


def _name_of(definition: Any) -> str:
    return f"{definition.__module__}:{definition.__qualname__}"


def _spell(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        return {"array": [_spell(kind.dtype), kind.ndim, kind.layout, not kind.mutable]}
    if isinstance(kind, types.Record):
        return {
            "record": [
                " ".join(kind.fields),
                " ".join(each.type.name for each in kind.fields.values()),
            ]
        }
    if isinstance(kind, types.BaseNamedTuple):
        return {_name_of(kind.instance_class): [*map(_spell, kind)]}
    if isinstance(kind, types.BaseTuple):
        return [*map(_spell, kind)]
    return kind.literal_value if isinstance(kind, types.Literal) else str(kind)


def _parse(spelt: Any) -> Any:
    """Raises `AttributeError` for a type that has no spelling here."""
    match spelt:
        case list():
            return types.BaseTuple.from_types([*map(_parse, spelt)])
        case {"array": [item, *shape]}:
            return types.Array(_parse(item), *shape)
        case {"record": [names, items]}:
            return from_dtype(np.dtype([*zip(names.split(), items.split(), strict=True)]))
        case dict():
            ((name, fields),) = spelt.items()
            return types.BaseTuple.from_types([*map(_parse, fields)], resolve_name(name))
        case str():
            return types.boolean if spelt == "bool" else getattr(types, spelt)
    return types.literal(spelt)
