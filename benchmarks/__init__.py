"""Accuracy and speed beside the peers. These scripts write the tables in the docs."""
