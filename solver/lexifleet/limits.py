"""Sizes past which input is refused. Each is far above real use; docs/input.md lists them."""

COMPONENTS = 5_000_000
SLOTS = 1_000_000
EXPONENT = 100
NAME_LENGTH = 500
