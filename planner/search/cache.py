"""Keeps compiled kernels on disk, under a key that depends only on their source text."""

import ast
import atexit
import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching

_SOURCE_ROOT = Path(__file__).resolve().parents[2]
_KEY_LENGTH = 16

# An old version of a kernel goes only if both say so. Another installed version of warmtour may
# still use it, and a board with no real-time clock can make any of them look old.
KEPT_VERSIONS = 3
KEPT_DAYS = 30

compile_listeners: list[Callable[[], None]] = []
"""Each is called when a kernel is not in the cache, just before it is compiled."""


@functools.cache
def cache_folder() -> Path:
    """WARMTOUR_CACHE_DIR or the user's cache; if that cannot be written, a temporary folder."""
    try:
        folder = Path(os.environ.get("WARMTOUR_CACHE_DIR") or _user_cache() / "warmtour")
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # RuntimeError: the user has no home.
        folder = Path(tempfile.mkdtemp(prefix="warmtour-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _user_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


@functools.cache
def _imported_files(source: Path) -> list[Path]:
    """The files of the search package that `source` imports."""
    modules = []
    for statement in ast.parse(source.read_bytes()).body:
        if isinstance(statement, ast.Import):
            modules += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            modules.append(statement.module)
            modules += [f"{statement.module}.{alias.name}" for alias in statement.names]
    ours = [name for name in modules if name.startswith("planner.search.")]
    files = [_SOURCE_ROOT / f"{name.replace('.', '/')}.py" for name in ours]
    return [file for file in files if file.is_file()]


@functools.cache
def source_key(source: Path) -> str:
    """A hash of a file and all that it imports, as a kernel holds its callees' machine code."""
    files = [source]
    for file in files:
        files += [new for new in dict.fromkeys(_imported_files(file)) if new not in files]
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:_KEY_LENGTH]


def _prune_versions(folder: Path) -> None:
    """Delete the long unused versions of the module whose kernels `folder` holds."""
    module = folder.name.rpartition("-")[0]
    versions = folder.parent.glob(f"{module}-{'[0-9a-f]' * _KEY_LENGTH}")
    by_use = sorted(((each.stat().st_mtime, each) for each in versions), reverse=True)
    for used_s, version in by_use[KEPT_VERSIONS:]:
        if time.time() - used_s > KEPT_DAYS * 86_400:
            shutil.rmtree(version, ignore_errors=True)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, source: str) -> None:
        self._py_file = source
        self._line = function.__code__.co_firstlineno
        self._key = source_key(Path(source))
        self._module = function.__module__.removeprefix("planner.search.")

    def get_cache_path(self) -> str:
        return str(cache_folder() / f"{self._module}-{self._key}")

    def get_source_stamp(self) -> str:
        return self._key

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(function, source)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _CheckedFile(caching.IndexDataCacheFile):
    """Stores a checksum with the machine code, which would otherwise be run however damaged."""

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        super()._save_data(name, (hashlib.sha256(content).digest(), content))

    def _load_data(self, name: str) -> Any:
        checksum, content = super()._load_data(name)
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError(f"{name} is damaged")
        return pickle.loads(content)


class KernelCache(caching.FunctionCache):
    """One kernel's cache. Neither damage nor a full disk stops the kernel from running."""

    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFile(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            shutil.rmtree(self.cache_path, ignore_errors=True)
            compiled = None
        if compiled is None:
            for listener in compile_listeners:
                listener()
        with contextlib.suppress(OSError):
            os.utime(self.cache_path)  # Its time says when it was last used.
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            _prune_versions(Path(self.cache_path))  # First, as the disk may be full.
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)
