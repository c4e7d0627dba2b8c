"""Making one kind of part's pick lists from simple rules, and from each other."""

import numpy as np

from lexifleet.model.arrays import Ints
from lexifleet.model.shelves import Shelf


def longest_first(shelf: Shelf, new: int, count: int, head: int = 0) -> Ints:
    """With so many new components, none of which goes before the first `head` of the stock."""
    stock = shelf.longest_first(shelf.spares)
    return np.array(stock[:head] + shelf.longest_first(stock[head:] + [new] * count), np.int64)


def resized(order: Ints, new: int, count: int) -> Ints:
    """With so many new components. They come and go where the first is, since the end of a list matters the most."""
    places = np.flatnonzero(order == new)
    if count <= len(places):
        return np.delete(order, places[: len(places) - count])
    return np.insert(order, places[0] if len(places) else len(order), [new] * (count - len(places)))
