"""The tutorial's commands print what it says that they do."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_each_quoted_line_is_printed(command):
    printed, quoted = [], 0
    for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", PAGE.read_text("utf-8")):
        if language == "text":
            for line in code.splitlines():
                assert line.split() in printed
                quoted += 1
            continue
        for name, text in re.findall(r"(?ms)^cat > (\S+) <<'END'\n(.*?)^END$", code):
            Path(name).write_text(text)
        screens = [command(line).stdout for line in re.findall(r"(?m)^nshyd (?!plot)(.*)", code)]
        printed = [line.split() for screen in screens for line in screen.splitlines()]
    assert quoted > 10
