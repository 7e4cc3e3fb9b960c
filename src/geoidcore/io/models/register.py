"""The global models that are known by name, as the International Centre for Global Earth Models publishes them."""

import os
from dataclasses import dataclass
from pathlib import Path

from geoidcore.io.downloads import Download, Source, cache_folder, spells

_SITES = ("http://icgem.gfz-potsdam.de", "https://icgem.gfz.de")
_ROW = 100  # bytes, about, of a coefficient in text


@dataclass(frozen=True)
class PublishedModel:
    name: str
    max_degree: int
    authors: str
    key: str  # in its address
    sha256: str
    terms: str = ""  # what its licence asks to be passed on

    @property
    def download(self) -> Download:
        return Download(
            urls=tuple(f"{site}/getmodel/gfc/{self.key}/{self.name}.gfc" for site in _SITES),
            path=cache_folder() / "icgem" / f"{self.name}.gfc",
            size=_ROW * (self.max_degree + 1) * (self.max_degree + 2) // 2,
            mend=f"download {self.name}.gfc by hand from ICGEM's list of models at {_SITES[-1]}, and give that file's "
            "path in place of the name, in a job as `model.source`",
            sha256=self.sha256,
        )

    @property
    def packed(self) -> Path:
        """Where the cache keeps its coefficients in binary."""
        return self.download.path.with_name(f"{self.name}-{self.sha256[:12]}.npz")

    @property
    def source(self) -> Source:
        download, credit = self.download, f"{self.name} by {self.authors}, from ICGEM. {self.terms}".strip()
        is_kept = self.packed.is_file() or download.path.is_file()
        return Source(self.name, download.urls[0], credit, () if is_kept else (download,))


MODELS = [
    PublishedModel(
        "XGM2019e_2159",
        2190,
        "Zingerle and others (2019)",
        "eeb03971cf6e533e6eeb6b010336463286dcda0846684248d5530acf8e800055",
        "ee24f7cf68f45b44cdbf3ccbf57e7382c7667869356061419f00f2ca951861e4",
        "doi:10.5880/ICGEM.2019.007, licensed under CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/).",
    ),
    PublishedModel(
        "EGM2008",
        2190,
        "Pavlis and others (2012)",
        "c50128797a9cb62e936337c890e4425f03f0461d7329b09a8cc8561504465340",
        "ab5b524da073e63b5bdceb7ca47a0de07a26dd44a1c5798f39fc98dc80af70fd",
    ),
    PublishedModel(
        "EIGEN-6C4",
        2190,
        "Förste and others (2014)",
        "7fd8fe44aa1518cd79ca84300aef4b41ddb2364aef9e82b7cdaabdb60a9053f1",
        "2ac274a66a25fb25bdddcec7074669867939345ad003bbc1ece3967450d48dc1",
    ),
    PublishedModel(
        "GOCO06s",
        300,
        "Kvas and others (2019)",
        "32ec2884630a02670476f752d2a2bf1c395d8c8d6d768090ed95b4f04b0d5863",
        "351d9d20b84cd2c0f52ce77146b1e3b774f408200b579ffaf98593cf3d271819",
    ),
    PublishedModel(
        "GGM05C",
        360,
        "Ries and others (2016)",
        "778a683780a5b0ad3163f4772b97b9075a0a13c389d2bd8ea3f891b64cfa383d",
        "efb1781e748969dab2721f45365cd060b5963ffe4fd497006cc786f9e5241bf2",
    ),
]


def is_egm96(name: object) -> bool:
    """It is built in."""
    return str(name).strip().upper() == "EGM96"


def published_model(name: str | Path, folder: Path = Path()) -> PublishedModel | None:
    """The model of this name, in any letter case. A file of that name in the folder comes first."""
    found = next((model for model in MODELS if spells(name, model.name)), None)
    return None if os.path.isfile(folder / name) else found
