"""The solver under test, as the user names it."""

import os
from dataclasses import dataclass, field

from treeflow_spec.running.quoting import join_command
from treeflow_spec.support import Support

DEFAULT_TIMEOUT = 10.0


@dataclass(frozen=True)
class Subject:
    solver: str = "fast"  # a registered name or module:function, unless there is a command
    command: str | None = None
    support: Support = field(default_factory=Support)
    timeout: float = DEFAULT_TIMEOUT
    isolated: bool = True  # in a process of its own

    @property
    def name(self) -> str:
        return self.command or self.solver

    def replay_command(self, *paths: str | os.PathLike[str]) -> str:
        words = ["--command", self.command] if self.command else ["--solver", self.solver]
        words += " ".join(self.support.flags()).split()
        if self.timeout != DEFAULT_TIMEOUT:
            words += ["--timeout", f"{self.timeout:g}"]
        return join_command(["treeflow", "verify", *words, "--replay", *map(os.fsdecode, paths)])
