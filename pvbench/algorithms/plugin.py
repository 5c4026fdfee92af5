"""A user's plain function as an algorithm."""

import inspect
from collections.abc import Callable
from typing import Any

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.parameters import Parameter
from pvbench.compiled import Function
from pvbench.errors import InputError
from pvbench.plugins import Plugin

_DECLARED = "_pvbench_declaration"


def declare(*parameters: Parameter, **traits: Any) -> Callable[[Function], Function]:
    """Give a plug-in valid ranges, tuning ranges and traits.

    Parameters
    ----------
    *parameters
        Kinds from `pvbench.algorithms.parameters`, such as `Real`.
    **traits
        Such as `title`, `citation` and `random`. docs/adding-an-algorithm.md lists them.

    Returns
    -------
    callable
        A decorator, which returns the function itself.

    Examples
    --------
    >>> from pvbench.algorithms.parameters import Real
    >>> @pvbench.declare(Real("share", 0.5, high=1, tune=(0, 1)), random=False)
    ... def search(problem, rng, *, share):
    ...     problem(problem.lower + share * (problem.upper - problem.lower))
    """

    def attach(function: Function) -> Function:
        setattr(function, _DECLARED, (parameters, traits))
        return function

    return attach


def function_algorithm(
    name: str, function: Callable[..., Any], plugin: Plugin | None = None
) -> Algorithm:
    """Read the declaration off `function(problem, rng, **parameters)`."""
    signature = inspect.signature(function)
    try:
        taken = signature.bind_partial("problem", "rng").arguments
    except TypeError:
        raise InputError(f"`{name}` must take (problem, rng), not {signature}") from None
    declaration: Any = getattr(function, _DECLARED, ((), {}))
    declared, traits = declaration
    parameters = {
        key: Parameter(key, ... if argument.default is argument.empty else argument.default)
        for key, argument in signature.parameters.items()
        if key not in taken and argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
    }
    parameters |= {parameter.name: parameter for parameter in declared}
    fields: dict[str, Any] = {
        "title": (inspect.getdoc(function) or name).splitlines()[0],
        "citation": "",
        "fidelity": "plug-in",
        "spends_budget": False,
        **traits,
    }
    if plugin:
        fields["revision"] = plugin.digest
    return Algorithm(
        name, search=function, parameters=tuple(parameters.values()), plugin=plugin, **fields
    )
