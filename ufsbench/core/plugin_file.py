"""A plugin in a single file, carried as text so that workers need no copy of it."""

from __future__ import annotations

import hashlib
import linecache
import re
import sys
import tokenize
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ufsbench.support.errors import InputError, PluginError


@dataclass(frozen=True)
class PluginFile:
    """The path and the source of a file given as ``plugins=``."""

    path: str
    source: str

    @classmethod
    def read(cls, path: str) -> PluginFile:
        file = Path(path).expanduser().resolve()
        try:
            with tokenize.open(file) as stream:
                return cls(str(file), stream.read())
        except (OSError, SyntaxError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(
                f"Cannot read the plugin file {path}: {reason}. plugins= takes a Python file."
            ) from error

    def load(self) -> ModuleType:
        """Run the source as a module, once per process and content."""
        digest = hashlib.sha256(self.source.encode()).hexdigest()[:6]
        name = re.sub(r"\W", "_", f"{Path(self.path).stem}_{digest}")
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = self.path
            vars(module)["__plugin_source__"] = self.source
            sys.path.append(str(Path(self.path).parent))  # as for a script, but behind the rest
            lines = self.source.splitlines(keepends=True)
            linecache.cache[self.path] = (len(self.source), None, lines, self.path)
            try:
                exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
            except (Exception, SystemExit) as error:
                del sys.modules[name]
                raise PluginError(
                    f"The plugin file {self.path} failed to load: {type(error).__name__}: {error}"
                ) from error
        return sys.modules[name]
