"""Operations on raw memory and wrapping integers, which exist only in compiled code."""

from typing import Any

from pvbench.compiled.lanes import Array, Index, Lanes

SCRATCH_ITEMS = 100
_COMPILED_ONLY = "this function can only be called from a kernel"


def random_bits(counter: Array, i: Index) -> Lanes:
    """Advance `counter[0]`, and give 52 random bits for each index in `i`.

    This is SplitMix64 (Steele, Lea & Flood 2014). Its output depends on a counter alone, so the
    lanes of a block are drawn at once.
    """
    raise NotImplementedError(_COMPILED_ONLY)


def array_at(pointer: Any, shape: tuple[int, ...]) -> Array:
    """The doubles at `pointer`, which may be an address, as an array."""
    raise NotImplementedError(_COMPILED_ONLY)


def in_lanes(array: Array, like: Lanes) -> Array:
    """If `like` is lanes, `array` with each block of its last axis as one item; else `array`."""
    raise NotImplementedError(_COMPILED_ONLY)


def scratch(shape: tuple[int, ...], like: Lanes) -> Array:
    """An unfilled array of at most `SCRATCH_ITEMS` items of the kind of `like`.

    It lies on the caller's stack, or in registers, so it must not be returned.
    """
    raise NotImplementedError(_COMPILED_ONLY)


def invoke(address: int, data: Array, x: Array, count: int, out: Array) -> None:
    """Call the C function `void(double *data, double *x, int64 count, double *out)`."""
    raise NotImplementedError(_COMPILED_ONLY)
