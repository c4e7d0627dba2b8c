"""Replays under random lives, for `simulate`, for the search for a pick list, and for charts. All are estimates."""
