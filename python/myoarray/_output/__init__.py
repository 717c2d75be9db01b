"""Results as JSON, CSV and files that are written whole."""
