"""Print proofs that are long enough for a fleet to share, as JSON Lines. Half are mostly listing, and half search."""

import argparse
import json

from lexifleet import generate

SIZES = [(60, 3), (61, 3), (62, 3), (62, 4), (70, 14), (70, 15), (70, 16), (70, 17)]
TEN_MINUTES = [(68, 3)]


def proofs(seed, sizes=SIZES):
    shapes = (("48bit", n, k, generate.uniform(1, 2**48)) for n, k in sizes)
    return list(generate.generate("long", shapes, 1, seed))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    for record in proofs(parser.parse_args().seed):
        print(json.dumps(record))
