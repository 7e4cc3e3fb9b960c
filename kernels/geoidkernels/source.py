"""What tells one version of a package from another."""

import hashlib
from pathlib import Path

_TEXT, _DATA = ".py", ".npz"


def source_digest(package: Path) -> str:
    """The SHA-256 of a package's code and data, whatever its folder, its dates, its line ends and the platform."""
    files = {path.relative_to(package).as_posix(): path for path in package.rglob("*") if path.suffix in (_TEXT, _DATA)}
    digest = hashlib.sha256()
    for name in sorted(files):
        if name.startswith(".") or "/." in name:  # left by an editor, or by macOS on a shared disk
            continue
        content = files[name].read_bytes()
        if name.endswith(_TEXT):
            content = content.replace(b"\r\n", b"\n")
        digest.update(f"{name}\0{len(content)}\0".encode())
        digest.update(content)
    return digest.hexdigest()
