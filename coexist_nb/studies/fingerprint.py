"""A digest of a reader's function, with everything that it refers to.

A function from a notebook has no file, so its bytecode is used, with its defaults, its closure and
the globals that it names, and so on through any helpers. File names and line numbers are left out:
moving a cell or restarting the kernel keeps the digest. Installed code counts by name and version.
"""

from __future__ import annotations

import copyreg
import dis
import functools
import hashlib
import importlib.util
import itertools
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]
#: Entries of a module or a class that say where it came from, and not what it does.
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__", "__doc__"),
    *("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "__warningregistry__"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
}


class Fingerprint:
    """The digest of a value.

    Attributes:
        digest: In hexadecimal.
        own_modules: The modules met on the way that are the reader's own, and not installed.
        imported: By name, those of them that a function imports when it is called.
        opaque: The types of objects whose state could not be read, such as an open file.
    """

    def __init__(self, value: Any) -> None:
        self.own_modules: set[ModuleType] = set()
        self.imported: dict[str, ModuleType] = {}
        self.opaque: list[str] = []
        self._seen: dict[int, tuple[Any, str]] = {}
        self.digest = self._of(value)

    def _of(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex, str):
            return repr(value)
        if id(value) not in self._seen:
            # Holding the value keeps its id from being reused. The first entry ends any cycle.
            self._seen[id(value)] = value, f"cycle {len(self._seen)}"
            content = value if type(value) is bytes else repr(self._parts(value)).encode()
            digest = type(value).__name__ + hashlib.sha256(content).hexdigest()
            self._seen[id(value)] = value, digest
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        if type(value) in (set, frozenset):
            return sorted(map(self._of, value))
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            module = sys.modules.get(value.__module__)
            if module and not self._is_own(module):
                return [value.__qualname__, self._of(module)]
            return [value.__qualname__, self._of(value.__bases__), *self._namespace(value)]
        return [self._of(part) for part in self._contents(value)]

    def _contents(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, CodeType):
            fields = "code consts names varnames freevars argcount kwonlyargcount exceptiontable"
            return [getattr(value, f"co_{field}") for field in fields.split()]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        # Anything else is described by what pickle would store.
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # noqa: BLE001 - a __reduce__ method may raise anything
            self.opaque.append(type(value).__name__)
            return [type(value)]
        if isinstance(recipe, str):
            module = sys.modules.get(getattr(value, "__module__", ""))
            installed = module if module and not self._is_own(module) else None
            return [recipe, installed, getattr(value, "__wrapped__", None)]
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]

    def _is_own(self, module: ModuleType) -> bool:
        if module.__name__.partition(".")[0] in (_PACKAGE, *sys.stdlib_module_names):
            return False
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
        if any(place and _is_installed(place) for place in places):
            return False
        self.own_modules.add(module)
        return True

    def _module(self, module: ModuleType) -> list[str]:
        if self._is_own(module):
            known = len(self.opaque)
            parts = self._namespace(module)
            del self.opaque[known:]  # Most of a module's contents play no part in the result.
            return parts
        top = sys.modules.get(module.__name__.partition(".")[0], module)
        return [module.__name__, str(vars(top).get("__version__"))]

    def _namespace(self, owner: Any) -> list[str]:
        entries = sorted(item for item in vars(owner).items() if item[0] not in _BOOKKEEPING)
        return [f"{name}={self._of(value)}" for name, value in entries]

    def _function(self, function: FunctionType) -> list[str]:
        closure = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # The cell of a variable that is not yet assigned is empty.
                closure.append(cell.cell_contents)
        module = sys.modules.get(function.__globals__.get("__name__", ""))
        if module and not self._is_own(module):
            known = len(self.opaque)
            # An installed decorator keeps the reader's function in its closure.
            parts = [function.__qualname__, self._of(module), self._of(closure)]
            del self.opaque[known:]
            return parts
        used = {}
        steps = [s for s in _instructions(function.__code__) if s.opname != "EXTENDED_ARG"]
        for at, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                used[step.argval] = function.__globals__[step.argval]
            elif step.opname == "IMPORT_NAME":
                level, names = (before.argval for before in steps[at - 2 : at])
                used |= self._import("." * level + step.argval, names or (), function)
        defaults = function.__defaults__, function.__kwdefaults__
        return [self._of(x) for x in (function.__code__, defaults, closure, used, vars(function))]

    def _import(self, name: str, names: Iterable[str], function: FunctionType) -> dict[str, Any]:
        """The modules that ``from name import names`` loads inside `function`."""
        found = {}
        with suppress(ImportError):
            base = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
            parents = itertools.accumulate(base.split("."), "{}.{}".format)
            for full in (*parents, *(f"{base}.{item}" for item in names)):
                with suppress(ImportError):  # An item need not be a module.
                    found[full] = importlib.import_module(full)
        self.imported |= {full: module for full, module in found.items() if self._is_own(module)}
        return {f"import {full}": module for full, module in found.items()}


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


@functools.cache
def _is_installed(file: str) -> bool:
    roots = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return any(Path(file).is_relative_to(root) for root in roots)
