"""Compiled code on disk, keyed on the whole package.

Numba's own key covers only the file that a kernel stands in, though the kernel holds the helpers and constants of
others. Numba still chooses the folder: NUMBA_CACHE_DIR, or else beside the source, or else the user's cache folder.

This takes private parts of Numba. If those change, nothing is cached: Numba's own cache could serve stale code.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from geoidkernels import uncached
from geoidkernels.source import source_digest

_KEY = source_digest(Path(__file__).parent)[:16]
_failures: list[Exception] = []


def keep_compiled(dispatcher: Any) -> None:
    """Have a kernel's compiled code kept between runs, if that can be done."""
    try:
        if not hasattr(dispatcher, "_cache"):
            raise AttributeError("its kernels have no attribute _cache")
        dispatcher._cache = _package_cache()(dispatcher.py_func)
    except Exception as error:
        if isinstance(error, RuntimeError) and "no locator" in str(error):  # there is no folder to write to
            uncached.append(dispatcher.__name__)
        else:
            _give_up(error)


def _give_up(error: Exception) -> None:
    _failures.append(error)
    if _failures[0] is error:
        warnings.warn(
            f"geoidcore cannot keep its compiled kernels with Numba {numba.__version__} ({type(error).__name__}: "
            f"{error}). They are compiled in each run, which takes under a minute and changes no result. Upgrade "
            "geoidcore, or install an earlier Numba.",
            RuntimeWarning,
            stacklevel=1,
        )


def _attempt(action: Callable[[], Any]) -> Any:
    """None if it fails. Another user's file, one that is being replaced or a full disk costs only a compilation."""
    try:
        return None if _failures else action()
    except OSError:
        return None
    except Exception as error:
        _give_up(error)
        return None


@cache
def _package_cache() -> type:
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.runtime import rtsys

    class PackageCache(FunctionCache):
        """The key is in the files' names. In the index alone, a save that broke off would leave it on the old code."""

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            if not isinstance(self._cache_file, IndexDataCacheFile):
                raise TypeError("its cache has another kind of index")
            self._cache_file = IndexDataCacheFile(self.cache_path, f"{self._impl.filename_base}.{_KEY}", _KEY)

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            return _attempt(lambda: self._load(*arguments, **options))

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            _attempt(lambda: self._save(*arguments, **options))

        def _load(self, signature: Any, target_context: Any) -> Any:
            """Compiled code needs only Numba's runtime. Its own method would first import the whole of its compiler."""
            rtsys.initialize(target_context)
            return self._load_overload(signature, target_context)

        def _save(self, *arguments: Any, **options: Any) -> None:
            """The folder holds this package's kernels alone, so those of any other key are stale."""
            for path in Path(self.cache_path).glob("*.nb[ic]"):
                if _KEY not in path.name:
                    with suppress(OSError):
                        path.unlink()
            super().save_overload(*arguments, **options)

    return PackageCache
