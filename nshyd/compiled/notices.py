"""Tell the user why a run is slow."""

import threading

_said: set[str] = set()
_turn = threading.Lock()


def say_once(message: str) -> None:
    import logging  # few runs have anything to say

    with _turn:
        if message not in _said:
            _said.add(message)
            logging.getLogger("nshyd").warning(message)
