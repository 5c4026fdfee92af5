"""The versions and the processor that results depend on."""

import hashlib
import os
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pvbench import __version__

_LIBRARIES = ("numba", "numpy", "scipy", "distributed", "zarr", "xarray")
_TARGET_VARIABLES = {"NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX"}


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"pvbench": __version__, "python": platform.python_version(), **libraries}


@cache
def cpu() -> str:
    """The kind of processor that numba compiles for, which its settings can make another one."""
    from llvmlite.binding import get_host_cpu_name

    host = get_host_cpu_name()
    # The client need not spend time on importing numba where nothing can change its target.
    if _TARGET_VARIABLES.isdisjoint(os.environ) and not Path(".numba_config.yaml").exists():
        return f"{platform.machine()} {host}"
    from llvmlite.binding import get_host_cpu_features
    from numba.core.registry import cpu_target

    _, name, features = cpu_target.target_context.codegen().magic_tuple()
    is_usual = features == ("" if name == "generic" else get_host_cpu_features().flatten())
    changed = "" if is_usual else f" (features {hashlib.sha256(features.encode()).hexdigest()[:8]})"
    return f"{platform.machine()} {name}{changed}"


def environment(cpus: set[str] | None = None) -> dict[str, str]:
    """What a launch records, given its workers' kinds of processor (default: this one)."""
    return {**versions(), "cpu": cpu() if cpus is None else ", ".join(sorted(cpus))}
