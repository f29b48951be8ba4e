"""`nshyd check`: list what is wrong or suspect in input files."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from nshyd.cli import options
from nshyd.cli.failures import BAD_INPUT
from nshyd.cli.what_if import WhatIf
from nshyd.text.wording import count

if TYPE_CHECKING:
    from nshyd.inp.checking import Findings


@click.command()
@options.network_files
@options.change
@options.choice("--format", ("text", "json"), "How the findings are printed.", name="style")
@options.as_json
@click.option("--strict", is_flag=True, help="Exit with 2 on warnings too.")
def check(files: tuple[str, ...], what_if: WhatIf, style: str, as_json: bool, strict: bool) -> None:
    """List every problem in each file, without simulating.

    Errors stop a file from running. Warnings point at what is legal but suspect.
    """
    from nshyd.inp.checking import check_file

    as_json = as_json or style == "json"
    found = []
    for file in files:
        found.append(check_file(file, what_if.changes))
        if not as_json:
            _show(found[-1])
    failed = sum(bool(findings.errors) for findings in found)
    if as_json:
        entries = [{"ok": not findings.errors, **asdict(findings)} for findings in found]
        click.echo(json.dumps({"format_version": 1, "files": entries}, indent=2))
    elif len(found) > 1:
        click.echo(f"{count(len(found), 'file')} checked, {failed:,} with errors")
    if failed or (strict and any(findings.warnings for findings in found)):
        raise SystemExit(BAD_INPUT)


def _show(findings: "Findings") -> None:
    for label, colour, problems in (
        ("Error", "red", findings.errors),
        ("Warning", "yellow", findings.warnings),
    ):
        for problem in problems:
            click.echo(f"{click.style(label, fg=colour, bold=True)}: {problem}")
    tally = f"{count(len(findings.errors), 'error')}, {count(len(findings.warnings), 'warning')}"
    click.echo(f"{findings.file}: {tally if findings.errors or findings.warnings else 'no problems'}")
