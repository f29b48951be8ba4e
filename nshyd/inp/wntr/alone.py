"""WNTR's reader without the rest of WNTR.

`import wntr` takes seconds, nearly all for pandas, networkx, SciPy and matplotlib, which its reader does not
need. Here the reader's installed files run as they are, but under a private name and with an `import` of
their own, which leaves the rest empty. So they share nothing with a user's `import wntr`.
"""

import builtins
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from importlib.util import find_spec, module_from_spec, resolve_name, spec_from_file_location
from types import ModuleType, SimpleNamespace
from typing import Any, NoReturn

_PREFIX = "_nshyd_"
_READER = (
    *("wntr.epanet.io", "wntr.epanet.util", "wntr.epanet.exceptions"),
    *("wntr.network.model", "wntr.network.elements", "wntr.network.base", "wntr.network.options"),
    *("wntr.utils.check_values", "wntr.utils.ordered_set"),
)
_LEFT_OUT = ("wntr", "pandas", "networkx", "scipy", "matplotlib", "difflib")


class LeftOutError(Exception):
    """The reader needs something that was left out."""


class _Empty:
    """Stands for what is left out. It can be imported from and passed around, but not used."""

    def __init__(self, name: str, reader: "LoneReader", /, **members: Any) -> None:
        vars(self).update(members, _name=name, _reader=reader)

    def __getattr__(self, member: str) -> "_Empty":
        if self._reader.is_loaded:
            self._refuse()
        return _Empty(f"{self._name}.{member}", self._reader)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        self._reader.missed.append(self._name)  # WNTR catches some exceptions and carries on
        raise LeftOutError(self._name)

    __call__ = __bool__ = __eq__ = __hash__ = __str__ = __iter__ = __getitem__ = __float__ = _refuse
    __instancecheck__ = __subclasscheck__ = __mro_entries__ = _refuse


class LoneReader:
    """One private copy of the reader's modules. Make one at a time; then any number of threads can `read`."""

    def __init__(self) -> None:
        self.is_loaded = False
        self.missed: list[str] = []
        spec = find_spec("wntr")
        if spec is None or not spec.submodule_search_locations:
            raise ModuleNotFoundError("No module named 'wntr'", name="wntr")
        self._folder = spec.submodule_search_locations[0]
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._modules: dict[str, ModuleType] = {}
        # Each unit conversion asks whether it was given a DataFrame.
        frame = SimpleNamespace(DataFrame=type("DataFrame", (), {}))
        self._stand_ins = {
            "pandas": _Empty("pandas", self, core=SimpleNamespace(frame=frame)),
            # The reader opens its argument and takes the lines, which so need no temporary file.
            "io": _Empty("io", self, open=lambda lines, *_, **__: nullcontext(lines)),
            # On import, WNTR makes loggers and changes the warning filters of the whole process.
            "logging": _Empty("logging", self, getLogger=lambda _: _Empty("logging.Logger", self)),
            "warnings": _Empty("warnings", self, simplefilter=lambda *_: None),
        }
        try:
            self._inp_file = self._load("wntr.epanet.io").InpFile
            self._model = self._load("wntr.network.model").WaterNetworkModel
        finally:
            for name in self._modules:
                del sys.modules[_PREFIX + name]
        self.is_loaded = True

    def read(self, lines: Iterable[str], nodes: Mapping[str, object]) -> Any:
        """Read the lines into a model that has these nodes. Using it runs WNTR too, so `check` afterwards."""
        self.check()
        model = self._model()
        model.nodes.update(nodes)
        self._inp_file().read([lines], model)
        self.check()
        return model

    def check(self) -> None:
        """Raise LeftOutError if the reader has ever tried to use what is left out."""
        if self.missed:
            raise LeftOutError(self.missed[0])

    def _load(self, name: str) -> ModuleType:
        if name not in self._modules:
            path = os.path.join(self._folder, *name.split(".")[1:]) + ".py"
            spec: Any = spec_from_file_location(_PREFIX + name, path)  # it uses the installed bytecode
            module = module_from_spec(spec)
            vars(module)["__builtins__"] = self._builtins
            # `dataclass` looks a class's module up there, so it is listed while it loads.
            self._modules[name] = sys.modules[spec.name] = module
            spec.loader.exec_module(module)
        return self._modules[name]

    def _import(
        self, name: str, scope: Any = None, _: Any = None, members: Sequence[str] | None = (), level: int = 0
    ) -> Any:
        if level:
            name = resolve_name("." * level + name, scope["__package__"].removeprefix(_PREFIX))
        if name in self._stand_ins:
            return self._stand_ins[name]
        if name in _READER and members and (name in self._modules or not self.is_loaded):
            return self._load(name)
        package = name.partition(".")[0]
        if package in _LEFT_OUT:
            return _Empty(name if members else package, self)
        return builtins.__import__(name, fromlist=members or ())
