"""How long stages report progress and learn that the caller has cancelled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from spoc_core.errors import CancelledError

# How a search ended.
Status = Literal["optimal", "within_gap", "best_found", "infeasible", "cancelled"]


@dataclass(frozen=True)
class Progress:
    """`fraction` of `stage` is done. While solving, `value` and `bound` are the best so far."""

    stage: str
    fraction: float
    value: float | None = None
    bound: float | None = None
    # Once, when the search ends: its answer as a plan that is not yet checked.
    draft: Any = None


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

    def in_units_of(self, unit: Callable[[], float]) -> "Control":
        """Values and bounds are divided by this before they are passed on."""

        def report(it: Progress) -> None:
            self.report(it.stage, it.fraction, *(each and each / unit() for each in (it.value, it.bound)))

        return Control(report, self.cancel)

    def offer(self, value: float | None, bound: float | None, draft: Any) -> None:
        if self.progress is not None:
            self.progress(Progress("solve", 1.0, value, bound, draft))

    def checkpoint(self, stage: str, fraction: float) -> None:
        """Report from a stage that has no partial answer to give, and leave it if cancelled."""
        if self.cancelled:
            raise CancelledError(f"Cancelled during the {stage} stage, before there was a plan.")
        self.report(stage, fraction)


UNWATCHED = Control()
