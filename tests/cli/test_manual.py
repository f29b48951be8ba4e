"""The examples in the README and the manual work as printed.

A page's `sh` and `python` blocks run in order, in one folder that starts with a copy of data/. A command
that is meant to fail ends with a comment such as `# exit status 2`.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from glob import glob
from importlib.util import find_spec
from pathlib import Path

import pytest

from nshyd.cli.main import COMMANDS, cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|bash|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# A here-document, or a line with its continuations.
COMMAND = re.compile(r"^[^\n]*<<'?(\w+)'?[^\n]*\n.*?^\1$|^(?:[^\n]*\\\n)*[^\n]+", re.DOTALL | re.MULTILINE)
INPUT_FILE = re.compile(r"(?<![\w./*-])(?<!--out )(?<!--save-inp )(?<!> )[\w./*-]+\.(?:inp|csv)\b")
EXTRAS = {"sksparse": r"cholmod|as.published", "distributed": r"dask|distributed", "pyogrio": "nshyd export"}


def can_run(code):
    """Whether an example needs nothing from outside. Files in data/ must exist, so a slip there fails."""
    if re.search(r"://|scheduler", code):
        return False
    if any(re.search(sign, code) and not find_spec(module) for module, sign in EXTRAS.items()):
        return False
    return all(name.startswith("data/") or glob(name) for name in INPUT_FILE.findall(code.split("<<")[0]))


def run_line(line, command):
    status = int(said[1]) if (said := re.search(r"# exit status (\d+)", line)) else 0
    if line.startswith("nshyd ") and not re.search(r"[|<>*$&;]", line):
        command(shlex.join(shlex.split(line.replace("\\\n", ""), comments=True)[1:]), status)
    elif written := re.fullmatch(r"(?s)cat > (\S+) <<'END'\n(.*)END", line):  # also where there is no bash
        Path(written[1]).write_text(written[2], "utf-8")
    elif written := re.fullmatch(r"printf '([^'%]*)' > (\S+)", line):
        Path(written[2]).write_text(written[1].replace(r"\n", "\n"), "utf-8")
    elif os.name == "posix" and shutil.which("bash"):
        script = f'nshyd() {{ {shlex.quote(sys.executable)} -m nshyd "$@"; }}\n{line}'
        job = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
        assert job.returncode == status, job.stderr


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(command, page):
    names, ran, has_gaps = {"__name__": "__main__"}, 0, os.name != "posix"  # some lines need bash
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            if can_run(code):
                exec(code, names)
                ran += 1
            continue
        for line in (match[0] for match in COMMAND.finditer(code)):
            if not line.startswith(("nshyd ", "cat ", "printf ")):
                continue  # installing, testing and benchmarking
            lacks_results = has_gaps and line.startswith("nshyd plot ") and not Path(line.split()[2]).exists()
            if can_run(line) and not lacks_results:
                run_line(line, command)
                ran += 1
            else:
                has_gaps = True
    if not ran:
        pytest.skip("every example on the page needs something from outside")


@pytest.mark.parametrize(
    ("line", "runs"),
    [
        ("nshyd run data/town.inp --out new.csv", True),
        ("nshyd generate --out mesh.inp", True),
        ("nshyd check data/*.inp > findings.csv", True),
        ("nshyd run data/misspelt.inp", True),
        ("nshyd run net.inp", False),
        ("nshyd run data/town.inp --profile mine.csv", False),
    ],
)
def test_only_examples_with_outside_files_are_left_out(here, line, runs):
    assert can_run(line) == runs


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_in_the_manual(name):
    texts = [page.read_text("utf-8") for page in PAGES]
    manual = "".join(text for text in texts if f"nshyd {name}" in text)
    flags = [param.opts[0] for param in cli.get_command(None, name).params if param.opts[0].startswith("--")]
    assert [flag for flag in flags if flag not in manual] == []


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))


def links(page):
    """The file and the anchor of each link and picture."""
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page)):
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert [path for path, _ in links(page) if not path.exists()] == []
    assert [(path, name) for path, name in links(page) if name and name not in anchors(path)] == []


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {path for path, _ in links(PAGES[0])}
