"""Frequencies that carry each line's offset along: the seconds by which it runs later than it otherwise would."""

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_DURATION_S


class _WithOffsets(tuple[float, ...]):
    """It serves wherever a tuple of frequencies does, but equals only one with the same offsets."""

    offsets_s: tuple[float, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _WithOffsets) and (*self, *self.offsets_s) == (*other, *other.offsets_s)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((*self, *self.offsets_s))

    def __repr__(self) -> str:
        return f"with_offsets({tuple(self)}, {self.offsets_s})"


def with_offsets(frequencies: ArrayLike, offsets_s: ArrayLike) -> tuple[float, ...]:
    """These frequencies with these offsets, both in line order. With none but 0, it is a plain tuple."""
    values = floats(frequencies)
    later_s = np.rint(floats(offsets_s))
    if later_s.shape != values.shape or not (np.abs(later_s) <= MAX_DURATION_S).all():
        raise InputError(f"Offsets {later_s.tolist()}: give seconds for each of the {values.size} lines, within a day.")
    if not later_s.any():
        return tuple(values.tolist())
    design = _WithOffsets(values.tolist())
    design.offsets_s = tuple(later_s.tolist())
    return design


def offsets_of(frequencies: object, lines: int | None = None) -> Floats:
    """The offsets that these frequencies carry, or else zeros: one for each of them, or for so many `lines`."""
    if isinstance(frequencies, _WithOffsets):
        return floats(frequencies.offsets_s)
    return floats(np.zeros(np.size(frequencies) if lines is None else lines))  # type: ignore[arg-type]
