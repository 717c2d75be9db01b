"""One module for each topic of docs/validation.md, with a function ``main``."""
