"""What every search runs on: the problem, the board that its jobs share, and their turns."""
