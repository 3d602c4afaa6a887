"""How long stages report progress and learn that the caller has cancelled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from spoc_core.errors import CancelledError


@dataclass(frozen=True)
class Progress:
    """`fraction` of `stage` is done. While solving, `value` and `bound` are the best so far."""

    stage: str
    fraction: float
    value: float | None = None
    bound: float | None = None


ProgressCallback = Callable[[Progress], None]


class CancelToken(Protocol):
    """Anything with `is_set`, such as a `threading.Event`."""

    def is_set(self) -> bool: ...


@dataclass(frozen=True)
class Control:
    progress: ProgressCallback | None = None
    cancel: CancelToken | None = None

    @property
    def cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    def report(
        self, stage: str, fraction: float, value: float | None = None, bound: float | None = None
    ) -> None:
        if self.progress is not None:
            self.progress(Progress(stage, fraction, value, bound))

    def checkpoint(self, stage: str, fraction: float) -> None:
        """Report from a stage that has no partial answer to give, and leave it if cancelled."""
        if self.cancelled:
            raise CancelledError(f"Cancelled during the {stage} stage, before there was a plan.")
        self.report(stage, fraction)


UNWATCHED = Control()
