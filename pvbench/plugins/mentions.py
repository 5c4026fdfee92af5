"""What a module may import or load once its functions run, read off its source."""

import ast
from collections.abc import Iterator, Mapping
from importlib.util import resolve_name
from typing import Any

from pvbench.plugins.sources import Module, running_code

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_EXTENDS_PATH = ("path.insert", "path.append", "path.extend", "addsitedir")


class Mentions:
    """`known` holds the module's globals, if it has been executed."""

    def __init__(self, module: Module, known: Mapping[str, Any]) -> None:
        self._module, self._tree = module, running_code(module.text, module.path)
        functions = (node for node in ast.walk(self._tree) if isinstance(node, _FUNCTIONS))
        inside = [node for function in functions for node in ast.walk(function)]
        local = {node.arg for node in inside if isinstance(node, ast.arg)}
        local |= {n.id for n in inside if isinstance(n, ast.Name) and type(n.ctx) is ast.Store}
        self._known = {name: value for name, value in known.items() if name not in local}
        # A call outside functions has run by now, and was seen. One inside has not.
        waiting = inside if known else ast.walk(self._tree)
        self._calls = [node for node in waiting if isinstance(node, ast.Call)]

    def modules(self) -> Iterator[str]:
        """Absolute names. A `*` stands for a part that is computed."""
        package = self._module.package
        yield package
        for node in ast.walk(self._tree):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = _absolute("." * node.level + (node.module or ""), package)
                yield from (f"{source}.{alias.name}".removesuffix(".*") for alias in node.names)
        for first, *more in self._arguments("import_module", "__import__"):
            anchor = self._pattern(more[0]) if more else package
            yield _absolute(self._pattern(first), package if "*" in anchor else anchor)

    def folders(self) -> Iterator[str]:
        """Paths, perhaps relative, that it may add to `sys.path`."""
        for arguments in self._arguments(*_EXTENDS_PATH):
            parts = [text for argument in arguments for text in self._texts(argument)]
            yield from ("/".join(parts[:count]) for count in range(len(parts), -1, -1))

    def scripts(self) -> Iterator[str]:
        """Paths, perhaps relative, of Python files that it may load."""
        for call in self._calls:
            yield from (text for text in self._texts(call) if text.endswith(".py"))

    def _arguments(self, *endings: str) -> Iterator[list[ast.expr]]:
        for call in self._calls:
            arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
            if arguments and self._callee(call).endswith(endings):
                yield arguments

    def _callee(self, call: Any) -> str:
        name = ast.unparse(call.func)
        return str(getattr(self._known.get(name), "__name__", name))

    def _texts(self, node: ast.AST) -> Iterator[str]:
        """The known texts and paths in an expression, from left to right."""
        if isinstance(node, ast.Constant | ast.Name) and "*" not in (text := self._pattern(node)):
            yield from [text] * (text != self._known.get("__file__"))
        for child in ast.iter_child_nodes(node):
            yield from self._texts(child)

    def _pattern(self, node: ast.AST) -> str:
        match node:
            case ast.Constant(str(text)):
                return text
            case ast.Name(name) if _is_text(self._known.get(name)):
                return str(self._known[name])
            case ast.FormattedValue(value):
                return self._pattern(value)
            case ast.JoinedStr(parts):
                return "".join(map(self._pattern, parts))
            case ast.BinOp(left, ast.Add(), right):
                return self._pattern(left) + self._pattern(right)
        return "*"


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or hasattr(type(value), "__fspath__")


def _absolute(name: str, package: str) -> str:
    try:
        return resolve_name(name, package)
    except ImportError:
        return ""
