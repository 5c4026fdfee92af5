"""numba's decorators for extensions, with the options that all of ours take.

Their declared types do not fit their use, so a type checker sees them as `Any`.
"""

from functools import partial
from typing import Any

import numba.extending

from pvbench.compiled.compiler import OPTIONS

_NUMBA: Any = numba.extending
_INLINED = {**OPTIONS, "forceinline": True}

intrinsic: Any = _NUMBA.intrinsic
inlined: Any = _NUMBA.register_jitable(**_INLINED)
called: Any = _NUMBA.register_jitable(**OPTIONS)
# Not strict, because a rule has type annotations that its implementations lack.
overload: Any = partial(_NUMBA.overload, strict=False, jit_options=_INLINED)
overload_method: Any = partial(_NUMBA.overload_method, strict=False, jit_options=_INLINED)
overload_attribute: Any = partial(_NUMBA.overload_attribute, strict=False, jit_options=_INLINED)
