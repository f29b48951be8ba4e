"""Damage the text of a file in the ways that slips of the hand and failed copies do."""

ODD_WORDS = [
    *(
        "0",
        "-1",
        "1",
        "2.5",
        "0.001",
        "1e9",
        "1e-9",
        "1e25",
        "1e300",
        "nan",
        "inf",
        "1,5",
        "x",
        "*",
        '"',
        "[",
    ),
    *(
        "OPEN",
        "CLOSED",
        "ACTIVE",
        "CV",
        "YES",
        "PM",
        "MIN",
        "12:30",
        "DISABLED",
        "PSV",
        "PBV",
        "POWER",
        "D-W",
    ),
]


def mutated(text, random, changes=1):
    lines = [line for line in text.splitlines() if line]
    words = text.split()
    for _ in range(changes):
        at = random.randrange(len(lines))
        row = lines[at].split() or [""]
        place = random.randrange(len(row))
        match random.randrange(9):
            case 0:
                row = []
            case 1:
                lines.insert(random.randrange(len(lines)), lines[at])
                continue
            case 2:
                row = row[:place]
            case 3:
                del row[place]
            case 4:
                row.insert(place + 1, random.choice(ODD_WORDS))
            case 5:
                row[place] = random.choice(words)
            case 6:
                row[place] = row[place][: random.randrange(len(row[place]) + 1)]
            case _:
                row[place] = random.choice(ODD_WORDS)
        lines[at] = " ".join(row)
    return "\n".join(lines) + "\n"
