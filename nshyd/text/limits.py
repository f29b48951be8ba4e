"""How much text nshyd takes. Each limit is far above real use, and stops a wrong file early."""

MAX_FILE_BYTES = 2**30
MAX_LINE_CHARACTERS = 1_000_000
MAX_SECONDS = 1000 * 365 * 86400
MAX_PROBLEMS = 500  # listed; the rest are counted
