"""A pick list for lives that are only estimates, and what to buy so that it reaches a need with some confidence."""
