"""What a method is given beside its data: random streams, cores, and a place for notes."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from pipeline_lib.processes import Item, Result, parallel_map
from pipeline_lib.survey.model import Region


@dataclass(frozen=True, kw_only=True)
class Context:
    name: str = ""
    """The name of the stage or the study."""
    seed: int = 1
    threads: int = 1
    region: str | None = None
    """Part of every random stream and of every note."""
    notes: list[dict[str, Any]] = field(default_factory=list)

    def of(self, region: Region) -> Self:
        """For the work on one region. Its notes join this context's."""
        return replace(self, region=region.code)

    def rng(self, *key: object) -> np.random.Generator:
        """A stream from the seed, the region and `key` alone, so no other site changes a result."""
        parts = (self.seed, *key) if self.region is None else (self.seed, self.region, *key)
        digest = hashlib.blake2b("\x1f".join(map(str, parts)).encode(), digest_size=8).digest()
        return np.random.default_rng(int.from_bytes(digest, "little"))

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """`function` over `items` on this job's cores. It must not note or change shared state."""
        return parallel_map(function, items, self.threads)

    def note(
        self,
        reason: str,
        detail: str,
        rows: int | None = None,
        action: Literal["dropped", "doubted", "not_applied"] = "dropped",
    ) -> None:
        """Records what was left out or doubted, for `data_quality` and the report."""
        note = {
            "region": self.region,
            "action": action,
            "reason": reason,
            "rows": rows,
            "detail": detail,
        }
        if note not in self.notes:
            self.notes.append(note)
