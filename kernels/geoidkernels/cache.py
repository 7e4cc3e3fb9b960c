"""Compiled code on disk, keyed on the whole package.

Numba's own key covers only the file that a kernel stands in, though the kernel holds the helpers and constants of
others. Numba still chooses the folder: NUMBA_CACHE_DIR, or else beside the source, or else the user's cache folder.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from geoidkernels.source import source_digest

_KEY = source_digest(Path(__file__).parent)[:16]


class PackageCache(FunctionCache):
    """The key is in the files' names. In the index alone, a save that broke off would leave it on the old code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(self.cache_path, f"{self._impl.filename_base}.{_KEY}", _KEY)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Compiled code needs only Numba's runtime. Its own method would first import the whole of its compiler."""
        rtsys.initialize(target_context)
        with suppress(OSError):  # another user's file, or one that is being replaced: compile instead
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        self._remove_stale()
        with suppress(OSError):  # a full disk costs only another compilation
            super().save_overload(sig, data)

    def _remove_stale(self) -> None:
        """The folder holds this package's kernels alone."""
        for path in Path(self.cache_path).glob("*.nb[ic]"):
            if _KEY not in path.name:
                with suppress(OSError):
                    path.unlink()
