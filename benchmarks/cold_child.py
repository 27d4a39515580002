"""The entry point of `cold`'s processes. Classes defined in a `__main__` could not be sent back to the parent."""

import sys

from benchmarks.cold import serve

if __name__ == "__main__":
    serve(sys.argv[1])
