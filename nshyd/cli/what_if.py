"""What `--change`, `--demand-factor` and `--save-inp` ask for, as one value."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click


class WhatIf(NamedTuple):
    changes: tuple[str, ...] = ()
    demand_factor: float = 1.0
    save_inp: Path | None = None

    @property
    def recorded(self) -> dict[str, Any]:
        """For summary.json."""
        return {"changes": list(self.changes), "demand_factor": self.demand_factor}

    def check_files(self, files: Sequence[str]) -> None:
        """For a command that takes many networks."""
        if self.save_inp is not None and len(set(files)) > 1:
            raise click.UsageError("--save-inp writes one model, so it cannot go with many files.")


UNCHANGED = WhatIf()


def gather(ctx: click.Context, param: click.Parameter, value: Any) -> None:
    """The callback of each option, which gives the command its one parameter `what_if`."""
    assert param.name
    ctx.params["what_if"] = ctx.params.get("what_if", UNCHANGED)._replace(**{param.name: value})
