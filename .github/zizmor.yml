rules:
  unpinned-uses:
    config:
      policies:
        # GitHub's own actions may be named by their tag; any other needs a commit hash.
        actions/*: ref-pin
