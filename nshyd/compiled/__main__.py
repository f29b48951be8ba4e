"""`python -m nshyd.compiled` fills the cache with machine code. Given a module, it prints its assembly."""

import sys

from nshyd.compiled.bitcode import all_bitcode, bitcode
from nshyd.compiled.loader import machine_code
from nshyd.compiled.target import host

if __name__ == "__main__":
    for module in sys.argv[1:]:
        sys.stdout.buffer.write(host().emit(bitcode(module), as_assembly=True))
    for module in () if sys.argv[1:] else all_bitcode():
        machine_code(module)
