"""A model by name: downloaded once, parsed once, and from then on loaded from its binary form."""

import zipfile
from contextlib import suppress

from geoidcore.errors import GeoidError, recorded_warnings
from geoidcore.harmonics.model import Model
from geoidcore.io.downloads import fetch
from geoidcore.io.models.packed import pack, unpack
from geoidcore.io.models.register import PublishedModel
from geoidcore.io.models.variation import Epoch
from geoidcore.system.atomic import atomic_path
from geoidcore.system.files import sha256_of


def load_published(published: PublishedModel, epoch: Epoch | None) -> Model:
    """Without an epoch, a time-variable model stands at its reference epoch."""
    if epoch is None:
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):  # it is absent, or damaged
            return unpack(published.packed)
    from geoidcore.io.models.icgem import read_icgem

    download = published.download
    if not download.path.is_file():
        fetch(published.name, [download])
    elif sha256_of(download.path) != published.sha256:
        raise GeoidError(
            f"{download.path} is not the published {published.name}: its SHA-256 differs. Remove it, and it is fetched "
            "again. To use it as it is, give its path in place of the name."
        )
    with recorded_warnings(shown=False):  # that the reference epoch is taken
        model = read_icgem(download.path, epoch)
    if epoch is None:
        with suppress(GeoidError), atomic_path(published.packed) as partial:  # the cache may be read-only
            pack(model, partial)
    return model
