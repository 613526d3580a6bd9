"""Where compiled kernels are kept.

Numba's own cache refuses a folder that it cannot write to, starts afresh for each install, and
misses a change in a function that a kernel calls from another file. This one names a folder
after the source of all the kernels in a package, and only needs to read it. Processes that share
the folder take a lock for each kernel that they compile, so none is compiled twice.
"""

import inspect
import logging
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, Self

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys

from . import compiler_hooks, linking

log = logging.getLogger("coterie")

before_compiling: list[Callable[[], None]] = []
"""Called whenever a kernel is missing from a cache that can be written."""

_KERNEL = b"kernel\ndef "
_IMPORT = re.compile(r"^from (\.+)(?: import )?([\w.]+)", re.MULTILINE)
_PATIENCE_SECONDS = 60.0
"""For another process that compiles the same kernel, since it may have been stopped."""


def cache_folder() -> Path:
    if chosen := os.environ.get("COTERIE_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "coterie")


@cache
def _folder_for(package: Path) -> Path:
    """Kernels contain the functions and constants that their files import."""
    sources: dict[Path, bytes] = {}
    waiting = [path for path in package.glob("*.py") if _KERNEL in path.read_bytes()]
    while waiting:
        if (path := waiting.pop()) not in sources and path.is_file():
            sources[path] = text = path.read_bytes()
            for dots, name in _IMPORT.findall(text.decode()) if _KERNEL in text else ():
                waiting.append(path.parents[len(dots) - 1] / f"{name.replace('.', '/')}.py")
    digest = blake2b(b"".join(sorted(sources.values())), digest_size=8)
    return cache_folder() / f"{package.name}-{digest.hexdigest()}"


@cache
def _tell_once(level: int, message: str) -> None:
    log.log(level, message)


class _Locator:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._folder = _folder_for(Path(inspect.getfile(function)).parent)
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> Self:
        return cls(function)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Storage(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)

    def reduce(self, compiled: Any) -> Any:
        callees = linking.callees_of(compiled)
        linking.strip(compiled)
        return callees, super().reduce(compiled._replace(type_annotation=""))

    def rebuild(self, context: Any, stored: Any) -> Any:
        linking.load_all(stored[0])
        return super().rebuild(context, stored[1])


class KernelCache(FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._lock: Any = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """After a miss the kernel stays locked until it is saved."""
        # Numba would first load all that its compiler needs, which takes longer than the kernels.
        rtsys.initialize(context)
        if (compiled := self._load(signature, context)) is not None:
            return compiled
        _tell_once(logging.INFO, "compiling kernels: this happens once, and takes some seconds")
        if self.lock(_PATIENCE_SECONDS):
            for hook in before_compiling:
                hook()
            if (compiled := self._load(signature, context)) is not None:
                self.unlock()
        return compiled

    def lock(self, patience: float) -> bool:
        """Whether this process now holds the kernel's lock."""
        from filelock import FileLock

        with suppress(OSError):  # A timeout is one too.
            if self._lock is None:
                self._impl.locator.ensure_cache_path()
                path = Path(self.cache_path, f"{self._impl.filename_base}.lock")
                self._lock = FileLock(path, thread_local=False)
            self._lock.acquire(patience, poll_interval=0.05)
        return bool(self._lock and self._lock.is_locked)

    def unlock(self) -> None:
        if self._lock:
            self._lock.release(force=True)

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except Exception:  # An unreadable or damaged cache only costs a compilation.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            reason = error.strerror if isinstance(error, OSError) else "it is damaged"
            _tell_once(
                logging.WARNING,
                f"cannot keep compiled kernels in {cache_folder()} ({reason}), so each start "
                "compiles them: set COTERIE_CACHE_DIR to a writable folder",
            )
        finally:
            self.unlock()


compiler_hooks.install()
