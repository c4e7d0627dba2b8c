"""The solver. `strategy.py` is the outline; the rest are its steps and the state they share."""
