"""Many replays of one sequence, each with lives of its own.

>>> import numpy as np
>>> lasted = np.zeros(2)
>>> replay_each(np.array([[4.0, 7, 8, 9], [1.0, 7, 2, 3]]), np.arange(4), np.zeros(3), lasted)
>>> lasted.tolist()
[12.0, 6.0]
"""

import numpy as np

from lexifleet.arrays import FloatGrid, Floats, Ints
from lexifleet.kernels.jit import kernel


@kernel
def replay_each(lives: FloatGrid, sequence: Ints, heap: Floats, lasted: Floats) -> None:
    """Invariant: heap[:k] holds the slots' failure times, the earliest on top. One more cell stands guard."""
    k = len(heap) - 1
    heap[k] = np.inf
    for row in range(len(lives)):
        for slot in range(k):
            heap[slot] = 0.0
        for component in sequence:
            time, node, child = heap[0] + lives[row, component], np.uint64(0), np.uint64(1)
            while child < k:
                child += np.uint64(heap[child + np.uint64(1)] < heap[child])
                if heap[child] >= time:
                    break
                heap[node], node, child = heap[child], child, child + child + np.uint64(1)
            heap[node] = time
        lasted[row] = heap[0]
