"""The manual's commands print what it says that they do: a `text` block quotes the `sh` block before it."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    "page", ["tutorial", "usage", "info", "quality", "diff", "fireflow", "criticality", "batches"]
)
def test_each_quoted_line_is_printed(command, page):
    blocks = re.findall(r"(?ms)^```(sh|text)\n(.*?)^```", (DOCS / f"{page}.md").read_text("utf-8"))
    last_quote = max(at for at, (language, _) in enumerate(blocks) if language == "text")
    printed = []
    for language, code in blocks[: last_quote + 1]:
        if language == "text":
            assert [line for line in code.splitlines() if line.split() not in printed] == []
            continue
        for name, text in re.findall(r"(?ms)^cat > (\S+) <<'END'\n(.*?)^END$", code):
            Path(name).write_text(text)
        screens = [command(line).stdout for line in re.findall(r"(?m)^nshyd (?!plot)(.*)", code)]
        printed = [line.split() for screen in screens for line in screen.splitlines()]
