"""Each command's arguments, and the calls that they turn into."""
