"""A distribution as plain data, for JSON."""

from collections.abc import Sequence

from myoarray._distribution.results import VelocityDistribution

_DERIVED = ("valid", "mean_m_s", "sd_m_s", "quantiles_m_s")


def distribution_data(
    result: VelocityDistribution, channel_numbers: Sequence[int]
) -> dict[str, object]:
    """Every attribute by name, with channels as the source numbers them."""
    derived = {name: getattr(result, name) for name in _DERIVED}
    return derived | vars(result) | {"channels": [channel_numbers[c] for c in result.channels]}
