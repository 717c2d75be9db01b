"""Results as they arrive, from the reference firmware or from a recording at its own pace."""
