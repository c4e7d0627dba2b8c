"""A result in words and in HTML, as the terminal, the report and a notebook all show it."""
