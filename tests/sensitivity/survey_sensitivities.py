"""Compare more random networks with differences than the tests do: give the first and last seeds."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))

from differences import SKIPPED, compare, random_instant


def main(first, last):
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, last + 1):
            live = random_instant(seed, Path(folder) / "model.inp", is_changed=seed // 8 % 2)
            if not live.converged:
                counts["unconverged networks"] += 1
                continue
            verdicts = list(compare(live))
            wrong = [each for each in verdicts if each[2] not in ("agrees", "idle", *SKIPPED)]
            counts.update("differs" if each in wrong else each[2] for each in verdicts)
            if wrong:
                print(seed, len(wrong), *wrong[:2], flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
