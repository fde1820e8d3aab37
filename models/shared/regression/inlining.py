"""A way to split a long compiled function into steps, at no cost in the time to compile it."""

import numba

written_out = numba.njit(inline="always")
"""Marks a step that is called from one place, and is written out there before compiling.

As a compiled function of its own, it would have all that it calls optimised once more.
"""
