"""Versions of the package and of what it stores."""

VERSION = "0.1.0"

# Raise this when a reader of the previous release would misread a product, and add a migration.
FORMAT_VERSION = 1
