"""A view as a program that stands alone: what a web page runs, and what its reader can copy.

The program holds the source of the view and of each function that it calls, and the value of each
variable that they read. So the page repeats none of the notebook's other work. It is source and not
a pickle, because the page has another version of Python.
"""

import dataclasses
import inspect
import math
import symtable
import sys
import textwrap
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from .assets import CARRIED
from .frames import View

_IN_THE_PAGE = {"numpy", *sys.stdlib_module_names}  #: With the carried packages.
_LARGEST_ARRAY = 50_000  #: Written out, this many entries add about 0.5 MB to a page.


class NotPortable(Exception):
    """The view needs something that a web page lacks. The message names it for the reader."""


class Program:
    """The source of `view`, which grows by the imports that later calls of `literal` need.

    Raises:
        NotPortable: If the view needs a library that the page lacks, or a value with no literal.
    """

    def __init__(self, view: View) -> None:
        self._namespace = getattr(inspect.unwrap(view), "__globals__", {})
        self._imports: dict[str, str] = {}
        self._definitions: list[str] = []
        self._seen: set[str] = set()
        self.name: str = getattr(view, "__name__", "")
        if self._namespace.get(self.name) is not view:
            raise NotPortable("a function that is not at the top level of its notebook")
        self._define(self.name)

    @property
    def source(self) -> str:
        """The imports, and then each definition after those that it uses."""
        imports = sorted(set(self._imports.values()), key=lambda line: (line[0] == "f", line))
        return "\n\n\n".join(["\n".join(imports), *self._definitions]).strip() + "\n"

    def literal(self, value: Any) -> str:
        """An expression that gives `value` within the program."""
        kind = type(value)
        if kind is np.ndarray and value.dtype.kind in "biufcU":
            if value.size > _LARGEST_ARRAY:
                raise NotPortable(f"an array of {value.size:,} entries")
            array = f"{self._imported(np, 'np')}.array({self.literal(value.tolist())}"
            if not value.size or value.dtype not in (float, complex):
                array += f", {value.dtype.str!r}"
            return f"{array})" if value.size else f"{array}).reshape({value.shape})"
        if isinstance(value, np.generic):  # It divides by zero as NumPy does, without raising.
            return f"{self._imported(np, 'np')}.{kind.__name__}({self.literal(value.item())})"
        if kind in (float, complex) and not math.isfinite(abs(value)):
            return f'{kind.__name__}("{value}")'
        if value is None or kind in (bool, int, float, complex, str, range):
            return repr(value)
        if kind is dict:
            pairs = (f"{self.literal(key)}: {self.literal(item)}" for key, item in value.items())
            return f"{{{', '.join(pairs)}}}"
        if kind in (list, tuple):
            items = ", ".join(map(self.literal, value))
            return f"[{items}]" if kind is list else f"({items}{',' if len(value) == 1 else ''})"
        if dataclasses.is_dataclass(kind):
            fields = (f"{name}={self.literal(item)}" for name, item in _changed_fields(value))
            return f"{self._imported(kind, kind.__name__)}({', '.join(fields)})"
        raise NotPortable(_describe(value))

    def _define(self, name: str) -> None:
        if name in self._seen or name not in self._namespace:  # The others are built in.
            return
        self._seen.add(name)
        value = self._namespace[name]
        function = inspect.unwrap(value) if callable(value) else None
        if getattr(function, "__globals__", None) is self._namespace:
            source = _source_of(value, name)
            for used in _global_names(symtable.symtable(source, name, "exec")):
                self._define(used)
            self._definitions.append(source.rstrip())
        elif callable(value) or isinstance(value, ModuleType):
            self._imported(value, name)
        else:
            self._definitions.append(f"{name} = {self.literal(value)}")

    def _imported(self, value: Any, name: str) -> str:
        """Import a module, class or function as `name`, or as another if that one is taken."""
        while self._namespace.get(name, value) is not value:
            name += "_"
        statement, original = _import_of(value)
        self._imports[name] = statement if name == original else f"{statement} as {name}"
        return name


def _source_of(function: Any, name: str) -> str:
    """The `def` statement of a notebook's function, with its decorators."""
    plain = inspect.unwrap(function)
    if plain.__qualname__ == name:
        try:
            return textwrap.dedent(inspect.getsource(plain))
        except OSError:
            pass
    raise NotPortable(f"{name}, which no `def` at the top level of its notebook makes")


def _global_names(scope: symtable.SymbolTable) -> Iterator[str]:
    yield from (s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced())
    for inner in scope.get_children():
        yield from _global_names(inner)


def _import_of(value: Any) -> tuple[str, str]:
    """The shortest statement that imports `value` in the page, and the name that it binds."""
    is_module = isinstance(value, ModuleType)
    path = (value.__name__ if is_module else getattr(value, "__module__", None) or "").split(".")
    if path[0] in {*_IN_THE_PAGE, *CARRIED}:
        if is_module and len(path) == 1:
            return f"import {path[0]}", path[0]
        name = getattr(value, "__name__", "").rpartition(".")[2]
        for depth in range(1, len(path) + 1):
            if getattr(sys.modules.get(module := ".".join(path[:depth])), name, None) is value:
                return f"from {module} import {name}", name
    raise NotPortable(_describe(value))


def _changed_fields(record: Any) -> Iterator[tuple[str, Any]]:
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if not (type(value) is type(field.default) and value == field.default):
            yield field.name, value


def _describe(value: Any) -> str:
    """What a page would need in order to hold `value`."""
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    library = (module or "builtins").partition(".")[0]
    if library == "pandas":
        return "a table of results"
    if library in {*_IN_THE_PAGE, *CARRIED, "__main__"}:
        return f"a {type(value).__name__} from the notebook"
    return library
