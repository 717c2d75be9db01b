"""The data model, and the checks on what users pass in."""
