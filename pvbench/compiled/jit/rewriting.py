"""Turn everyday NumPy into what numba can type, before it infers any types."""

from types import ModuleType
from typing import Any

import numpy as np
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard

from pvbench.compiled.jit.arrays import REPLACED
from pvbench.compiled.jit.indexing import as_index

_METHODS = ("mean", "std", "var", "min", "max", "any", "all", "prod", "clip", "argsort")
_TAKE_A_TUPLE = (
    *(np.concatenate, np.stack, np.vstack, np.hstack, np.column_stack),
    *(np.empty, np.zeros, np.ones, np.full),
)
_DTYPES = {bool: np.bool_, int: np.int64, float: np.float64}


@register_pass(mutates_CFG=False, analysis_only=False)
class EverydayNumpy(FunctionPass):
    _name = "pvbench_everyday_numpy"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        code._definitions = build_definitions(code.blocks)
        steps = [step for block in code.blocks.values() for step in block.find_insts(ir.Assign)]
        made_by = {id(step.value): step for step in steps}
        changes: list[tuple[Any, Any]] = []

        def change(variable: Any, value: Any) -> None:
            changes.append((made_by[id(get_definition(code, variable))], value))

        for call in (step.value for step in steps if getattr(step.value, "op", "") == "call"):
            function, callee = _constant(code, call.func), guard(get_definition, code, call.func)
            method = callee.attr if function is None and _is(callee, "getattr") else None
            if method in _METHODS and (call.args or call.kws or method == "argsort"):
                call.args, function = [callee.value, *call.args], getattr(np, method)
            for original, replacement in REPLACED.items():
                if function is original:
                    change(call.func, ir.Global(original.__name__, replacement, call.loc))
            if call.args and any(function is one for one in _TAKE_A_TUPLE):
                first = call.args[0]
                if (
                    _is(listed := guard(get_definition, code, first), "build_list")
                    and first.is_temp
                ):
                    change(first, ir.Expr.build_tuple(listed.items, call.loc))
            dtypes = [value for name, value in call.kws if name == "dtype"]
            if method == "astype" or any(function is one for one in _TAKE_A_TUPLE):
                dtypes += call.args
            for dtype in dtypes:
                if isinstance(kind := _constant(code, dtype), type) and kind in _DTYPES:
                    change(dtype, ir.Global(kind.__name__, _DTYPES[kind], call.loc))
        for step, value in changes:
            step.value = value
        for block in code.blocks.values():
            block.body = [one for step in block.body for one in _with_index(block.scope, step)]
        code._definitions = build_definitions(code.blocks)
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class ReturnNothing(FunctionPass):
    """What a search returns is ignored, and its memory is about to be freed."""

    _name = "pvbench_return_nothing"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            if isinstance(last := block.terminator, ir.Return):
                nothing = block.scope.make_temp(last.loc)
                last.value = block.scope.make_temp(last.loc)
                block.body[-1:-1] = [
                    ir.Assign(ir.Const(None, last.loc), nothing, last.loc),
                    ir.Assign(ir.Expr.cast(nothing, last.loc), last.value, last.loc),
                ]
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


def _with_index(scope: Any, step: Any) -> list[Any]:
    """`step`, after steps that pass its index through `as_index`, if it has one."""
    # numba has taken a list of constants for a fixed index.
    if isinstance(step, ir.StaticSetItem) and isinstance(step.index, list):
        step = ir.SetItem(step.target, step.index_var, step.value, step.loc)
    fixed = step.value if isinstance(step, ir.Assign) else None
    if fixed is not None and _is(fixed, "static_getitem") and isinstance(fixed.index, list):
        step.value = ir.Expr.getitem(fixed.value, fixed.index_var, step.loc)
    indexing = step.value if isinstance(step, ir.Assign) and _is(step.value, "getitem") else step
    if indexing is step and not isinstance(step, ir.SetItem):
        return [step]
    function, index = scope.make_temp(step.loc), scope.make_temp(step.loc)
    call, indexing.index = ir.Expr.call(function, [indexing.index], (), step.loc), index
    named = ir.Global("as_index", as_index, step.loc)
    return [ir.Assign(named, function, step.loc), ir.Assign(call, index, step.loc), step]


def _is(definition: Any, operation: str) -> bool:
    return isinstance(definition, ir.Expr) and definition.op == operation


def _constant(code: Any, variable: Any) -> Any:
    """The value of a global name or of a module's attribute, else None."""
    definition = guard(get_definition, code, variable)
    if isinstance(definition, ir.Global | ir.FreeVar):
        return definition.value
    if _is(definition, "getattr"):
        owner = _constant(code, definition.value)
        return getattr(owner, definition.attr, None) if isinstance(owner, ModuleType) else None
    return None
