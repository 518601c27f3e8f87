"""A product, and how it is loaded."""
