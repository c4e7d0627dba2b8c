"""Plans in which the order of a slot's spares matters: for a crew that has days off, and after an earlier plan."""
