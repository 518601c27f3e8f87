"""Data feeds, and the versioned store of the series that they deliver."""
