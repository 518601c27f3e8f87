"""The home, its locks, and files that are written whole or not at all."""
