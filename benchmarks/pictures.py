"""Draw the pictures in docs/pictures again, from the example town.

python benchmarks/pictures.py
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

ROOT = Path(__file__).parents[1]
FIT = "--observed data/town-loggers.csv --fit roughness,demand --groups diameter,pattern"
COMMANDS = {"map.png": ["run", "--plot"], "cpu.png": ["compare"], "overlays.png": ["calibrate", *FIT.split()]}


def main() -> None:
    for name, command in COMMANDS.items():
        with TemporaryDirectory() as folder:
            line = [sys.executable, "-m", "nshyd", *command, "data/town.inp", "--quiet", "--out", folder]
            subprocess.run(line, cwd=ROOT, check=True)
            with Image.open(Path(folder, name)) as picture:  # a palette makes the file much smaller
                small = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
            small.save(ROOT / "docs" / "pictures" / name, optimize=True)


if __name__ == "__main__":
    main()
