"""Channel numbers as people write them."""

from collections.abc import Iterable


def as_ranges(numbers: Iterable[int]) -> str:
    """Such as ``14-9,16,15``: the order is kept, and ``--channels`` accepts the text."""
    runs: list[list[int]] = []
    for number in numbers:
        run = runs[-1] if runs else []
        if run and abs(number - run[-1]) == 1 and (len(run) == 1 or number != run[-2]):
            run.append(number)
        else:
            runs.append([number])
    return ",".join(f"{r[0]}-{r[-1]}" if len(r) > 2 else ",".join(map(str, r)) for r in runs)
