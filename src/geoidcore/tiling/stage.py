"""What a stage is."""

import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar, dataclass_transform

from geoidcore.lattice.window import Window

Made = TypeVar("Made", covariant=True)
Built = TypeVar("Built")
_building = threading.RLock()


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
class Stage(ABC, Generic[Made]):
    """A pure function of a window, which makes a record.

    A subclass is a frozen dataclass. Its fields declare all that it reads: settings, files, and the `Tiles` of earlier
    stages. It is given nothing else, and its key is the digest of those fields.
    """

    label: ClassVar[str]  # as users see it

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)

    @abstractmethod
    def compute(self, window: Window) -> Made: ...


def declared(stage: Any) -> dict[str, Any]:
    """All that a stage reads, by name."""
    return {field.name: getattr(stage, field.name) for field in fields(stage)}


class shared(cached_property[Built]):
    """A property of a stage that all its tiles use. The first tile in each process builds it."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        with _building:
            return super().__get__(instance, owner)


def release(stage: Stage[Any]) -> None:
    """Let go of a stage's shared properties."""
    for name in vars(stage).keys() - declared(stage).keys():
        del vars(stage)[name]
