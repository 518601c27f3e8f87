"""The history of results in MLflow, and the changes found in it."""
