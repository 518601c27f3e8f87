"""One month's analysis, which months are due, and what the steps hand on."""
