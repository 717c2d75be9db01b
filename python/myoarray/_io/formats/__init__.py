"""One module for each format, with a function ``groups(source)`` that lists its EMG."""
