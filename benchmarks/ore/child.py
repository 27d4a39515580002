"""Runs ORE once on the master file given, and prints the seconds that took.

A process of its own: ORE keeps global state, and its extension module clashes with QuantLib's.
"""

import sys
from time import perf_counter

import ORE

if __name__ == "__main__":
    inputs = ORE.Parameters()
    inputs.fromFile(sys.argv[1])
    app = ORE.OREApp(inputs, False)
    started = perf_counter()
    app.run()
    print(perf_counter() - started)
