"""Strings in compiled code. numba's own operations on them allocate, and compile slowly."""


def code_point(text: str, k: int) -> int:
    return ord(text[k])
