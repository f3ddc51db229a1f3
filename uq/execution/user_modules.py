"""A model file and the helpers that it imports, kept apart from every other study's and from the user's session.

Python keeps one module of each name for the life of a process. Here each loading of a file has its own, read from the
source and never from a .pyc file. They are in `sys.modules` only while the model's code runs.
"""

import ast
import hashlib
import os
import struct
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

from ..runs.fingerprint import fingerprint, is_installed

_NEVER_OWN = {"fireuq", "__main__"}
_TURN = threading.Condition()
_RUNNING: list[tuple["UserModules", int]] = []
"""Whose code is running, and in which thread. The last one's modules are in place."""

_AS_IMPORTED: dict[str, tuple[ModuleSpec | None, bytes | None]] = {}
"""The content of each file that the session imported itself, or None if it had changed when it was first seen."""


@dataclass(frozen=True)
class Source:
    """A module's code, and its loader. A package has `folders`, and no `file` if it has no __init__.py."""

    file: str | None
    code: str | bytes
    folders: tuple[str, ...] | None = None

    def spec(self, name: str) -> ModuleSpec:
        spec = ModuleSpec(name, self, origin=self.file)  # type: ignore[arg-type]
        spec.has_location = self.file is not None
        spec.submodule_search_locations = None if self.folders is None else list(self.folders)
        return spec

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        exec(compile(self.code, self.file or "<package>", "exec", dont_inherit=True), vars(module))

    def get_resource_reader(self, _: str) -> Any:
        """With `path` and `get_data`, this lets a package read its own data files in the standard ways."""
        from importlib.resources.readers import FileReader

        return FileReader(self)  # type: ignore[arg-type]

    @property
    def path(self) -> str:
        return self.file or str(Path(*(self.folders or ())[:1], "__init__.py"))

    def get_data(self, path: str) -> bytes:
        return Path(path).read_bytes()


def is_users(module: Any) -> bool:
    return isinstance(module, ModuleType) and isinstance(vars(module).get("__loader__"), Source)


class UserModules:
    """The modules of one loading of a model file. As a context, it lets the model's code import them.

    They are those in the file's folder, and in any folder that the code adds to `sys.path`. So are those in the user's
    other folders on `sys.path`, unless the session has imported them itself. It keeps those, and they are only watched.
    """

    def __init__(self, file: Path, code: str) -> None:
        self._name = "_fireuq_model_" + hashlib.sha256(os.fsencode(file)).hexdigest()[:16]
        self._sources, self._stamps = {self._name: Source(str(file), code)}, {str(file): _content(str(file))}
        self._first, self._last = [str(file.parent)], list[str]()
        self._names, self._modules = _names_in(self._first), dict[str, ModuleType]()
        self._hidden, self._path, self._count = dict[str, ModuleType](), list[str](), 0
        self._borrowed: dict[str, bytes | None] = {}
        self.folder, self._described = file.parent, dict[int, list[Any]]()

    def run(self) -> ModuleType:
        """Run the model file."""
        source, known = self._sources[self._name], self._names
        module = sys.modules[self._name] = ModuleType(self._name)
        module.__file__, module.__loader__ = source.file, source  # type: ignore[assignment]
        try:
            with self:
                source.exec_module(module)
        except Exception:
            if not _rivals(self._names - known):
                raise
        if _rivals(self._names - known):  # It added a folder, and took the session's module for one that is there.
            self._modules = {}
            return self.run()
        with self:
            self._watch_borrowed()
        return module

    def described(self, function: Any) -> list[Any]:
        """What a function of these modules computes, as it was before a call could add to a counter or a cache."""
        if id(function) not in self._described or self._borrowed:
            helpers = sorted((name, x.code) for name, x in self.sources().items() if name != self._name)
            with self:
                self._described[id(function)] = [helpers, fingerprint(function)]
        if self._described[id(function)][1] is None:
            raise TypeError("it cannot be described")
        return self._described[id(function)]

    def stale(self) -> list[str]:
        """The session's own modules that the model uses, and whose files have changed since they were imported."""
        return [Path(file).name for file, then in self._borrowed.items() if _content(file) not in (then, None)]

    def _watch_borrowed(self) -> None:
        waiting, seen = [x for name, source in self._sources.items() for x in _imports(name, source)], set()
        for module in [sys.modules.get(name) for name in self._sources]:  # for what was imported by its name
            held = vars(module).values() if module else ()
            waiting += [x.__name__ for x in held if type(x) is ModuleType]
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                if source := _sessions_source(name):
                    self._borrowed[source.path] = _as_imported(sys.modules[name], source.path)
                    waiting += _imports(name, source)

    def edited(self) -> list[str]:
        """The files that have changed since they were read."""
        return [Path(file).name for file, then in self._stamps.items() if _content(file) not in (then, None)]

    def sources(self) -> dict[str, Source]:
        """The code of every module, with those that a function imports only when some sample needs it."""
        with self:
            waiting, seen = list(self._sources), set()
            while waiting:
                if (name := waiting.pop()) not in seen:
                    seen.add(name)
                    if source := self._source(name):
                        waiting += _imports(name, source)
            return dict(self._sources)

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        """What Python's `import` asks of a finder."""
        source = self._source(name, path)
        return source.spec(name) if source else None

    def __enter__(self) -> None:
        thread = threading.get_ident()
        with _TURN:
            _TURN.wait_for(lambda: all(each is self or its == thread for each, its in _RUNNING))
            _switch([*_RUNNING, (self, thread)])

    def __exit__(self, *_: object) -> None:
        with _TURN:
            last = len(_RUNNING) - 1 - _RUNNING[::-1].index((self, threading.get_ident()))
            _switch(_RUNNING[:last] + _RUNNING[last + 1 :])
            _TURN.notify_all()

    def __getstate__(self) -> dict[str, Any]:
        """A worker may not see the files, so it gets their code. It runs a helper again only to import it late."""
        sources = self.sources()
        names = self._names | {name.partition(".")[0] for name in sources if name != self._name}
        dropped: dict[str, Any] = {key: {} for key in ("_modules", "_hidden", "_stamps", "_borrowed")}
        return vars(self) | {"_sources": sources, "_names": names} | dropped

    def _source(self, name: str, path: Sequence[str] | None = None) -> Source | None:
        if name in self._sources:
            return self._sources[name]
        package = name.rpartition(".")[0]
        if package:
            folders = self._sources[package].folders if package in self._sources else None
            own = list(path or folders) if folders else []
        else:
            self._note_added_folders()
            own = [*self._first, *self._last] if name in self._names else []
            if name not in sys.modules and name not in _NEVER_OWN:
                own += [x for x in self._path if isinstance(x, str) and _is_users_folder(str(Path(x).absolute()))]
        for folder in own:
            sys.path_importer_cache.pop(folder, None)  # Its list of files may be out of date.
        # By its last name alone, since the package of a module that is not yet imported may not be imported either.
        spec = PathFinder.find_spec(name.rpartition(".")[2], own if package else None) if own else None
        if spec is None or not (spec.origin or ".py").endswith(".py"):
            return None
        inner = None if spec.submodule_search_locations is None else tuple(spec.submodule_search_locations)
        home = Path(inner[0] if inner else spec.origin or "").parent.resolve()
        if not package and all(home != Path(folder).resolve() for folder in own):
            return None
        code = Path(spec.origin).read_bytes() if spec.origin else b""
        self._stamps |= {spec.origin: code} if spec.origin else {}
        self._names = self._names | {name.partition(".")[0]}
        return self._sources.setdefault(name, Source(spec.origin, code, inner))

    def _note_added_folders(self) -> None:
        if sys.path == [*self._first, *self._path, *self._last]:
            return
        first, last, usual = list[str](), list[str](), list(self._path)
        for folder in sys.path[::-1]:
            if folder in usual:
                usual.remove(folder)
            elif is_installed(folder):
                self._path.append(folder)
            else:
                (last if len(usual) == len(self._path) else first).insert(0, folder)
        self._first, self._last = first, last
        self._names = self._names | _names_in([*self._first, *self._last])

    def _put_in_place(self) -> None:
        self._path, self._hidden = list(sys.path), {name: sys.modules.pop(name) for name in _rivals(self._names)}
        sys.path[:] = [*self._first, *sys.path, *self._last]
        sys.modules.update(self._modules)
        self._count = len(sys.modules)
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)  # type: ignore[arg-type]

    def _take_away(self) -> None:
        sys.meta_path.remove(self)
        self._note_added_folders()
        sys.path[:] = self._path
        own = list(self._modules)
        if len(sys.modules) != self._count:  # A package's compiled parts go with it.
            tops = {name for name in self._sources if name != self._name and is_users(sys.modules.get(name))}
            own = [name for name in list(sys.modules) if name.partition(".")[0] in tops]
        self._modules = {name: sys.modules.pop(name) for name in own if name in sys.modules}
        sys.modules.update(self._hidden)


@dataclass(frozen=True, eq=False)
class UserFunction:
    """A function of a model file, which finds its own helpers whenever it imports them."""

    __wrapped__: Callable[..., Any]
    modules: UserModules = field(repr=False)

    def __call__(self, /, *arguments: Any, **values: Any) -> Any:
        with self.modules:
            return self.__wrapped__(*arguments, **values)

    def described(self) -> list[Any]:
        """What stands for it in a fingerprint."""
        return self.modules.described(self.__wrapped__)


def modules_of(function: Any) -> UserModules | None:
    """The modules behind a model's function, if it came from a file. What adapts one names it as `adapted`."""
    function = getattr(function, "adapted", function)
    return function.modules if isinstance(function, UserFunction) else None


def _switch(running: list[tuple[UserModules, int]]) -> None:
    old, new = (each[-1][0] if each else None for each in (_RUNNING, running))
    _RUNNING[:] = running
    if old is not new:
        if old is not None:
            old._take_away()
        if new is not None:
            new._put_in_place()


def _rivals(names: set[str]) -> list[str]:
    """The session's modules of these names, with their submodules. Python's and installed ones keep their places."""
    found = set()
    for name in sys.modules.keys() & names:
        module = sys.modules[name]
        place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
        if place and not is_installed(place):
            found.add(name)
    return [name for name in list(sys.modules) if name.partition(".")[0] in found] if found else []


def _names_in(folders: Sequence[str]) -> set[str]:
    names = set()
    for folder in folders:
        with suppress(OSError, TypeError):
            names |= {entry.name.removesuffix(".py") for entry in Path(folder).iterdir()}
    return {name for name in names if name.isidentifier()} - _NEVER_OWN


@cache
def _is_users_folder(folder: str) -> bool:
    """`pip install --target` leaves installed packages in a folder of any name."""
    return not is_installed(folder) and not any(Path(folder).glob("*.dist-info"))


def _sessions_source(name: str) -> Source | None:
    """The present code of a module of the user's own that the session has imported."""
    module = sys.modules.get(name)
    if not isinstance(module, ModuleType) or is_users(module) or name.partition(".")[0] in _NEVER_OWN:
        return None
    file = vars(module).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py") or is_installed(file):
        return None
    return Source(file, _content(file) or b"", () if "__path__" in vars(module) else None)


def _as_imported(module: ModuleType, file: str) -> bytes | None:
    """Python keeps no module's source. At first sight, only its .pyc file can tell of an edit since the import."""
    spec = module.__spec__  # A reload makes a new one.
    if file not in _AS_IMPORTED or _AS_IMPORTED[file][0] is not spec:
        content = _content(file)
        with suppress(OSError, struct.error):
            if spec and spec.cached and not sys.dont_write_bytecode:
                by_hash, *then = struct.unpack_from("<3I", Path(spec.cached).read_bytes(), 4)
                now = Path(file).stat()
                content = content if by_hash or then == [int(now.st_mtime) % 2**32, now.st_size] else None
        _AS_IMPORTED[file] = spec, content
    return _AS_IMPORTED[file][1]


def _imports(name: str, source: Source) -> Iterator[str]:
    """The names that a module's import statements may refer to. A package comes last, and so is looked for first."""
    package = name if source.folders is not None else name.rpartition(".")[0]
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source.code)):
            start = (
                f"{'.' * node.level}{node.module + '.' if node.module else ''}" if type(node) is ast.ImportFrom else ""
            )
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                with suppress(ImportError):
                    parts = resolve_name(start + alias.name, package).split(".")
                    yield from (".".join(parts[:count]) for count in range(len(parts), 0, -1))


def _content(file: str) -> bytes | None:
    try:
        return Path(file).read_bytes()
    except OSError:
        return None
