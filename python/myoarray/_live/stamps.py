"""Lost samples, told from time stamps that may jitter.

A sample's lag is its stamp less the time that its number gives. A loss raises the lag for good;
a stamp that was merely late is followed by a fall. So the largest recent fall measures the
jitter, and samples after a rise are held until it is clear which of the two it was.
"""

from collections.abc import Iterator

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray

_MEMORY_S = 4.0  # one late chunk hides smaller losses for this long
# The lag must have stopped falling for this long, and over this many arrivals: a sender stamps a
# whole chunk at once, so one chunk is one witness.
_SETTLED_S, _SETTLED_ARRIVALS = 0.25, 3
_LEARNING_ARRIVALS = 20  # fewer say too little about the jitter
_JITTER_MARGIN = 2.0  # a rise may exceed the largest fall so far by chance, but hardly twice
_STILL_S = 0.001  # a smaller fall is the drift between two clocks


class GapFinder:
    def __init__(self, fs_hz: float, channels: int) -> None:
        self._fs_hz = fs_hz
        self._counted = 0
        """Samples passed on, and lost ones."""
        self._past_lags_s: FloatArray = np.empty(0)
        self._values: Float32Array = np.empty((0, channels), np.float32)
        self._stamps_s: FloatArray = np.empty(0)
        self._arrivals = np.empty(0, np.int64)
        """For each held sample, the call that brought it."""
        self._calls = 0

    def feed(
        self, values: Float32Array, stamps_s: FloatArray, *, final: bool = False
    ) -> Iterator[tuple[int, Float32Array]]:
        """Take (samples, channels); yield stretches of them, each after the number lost before."""
        self._calls += len(values) > 0
        self._values = np.concatenate([self._values, values])
        self._stamps_s = np.concatenate([self._stamps_s, stamps_s])
        self._arrivals = np.append(self._arrivals, np.full(len(values), self._calls))
        while len(self._values):
            lags_s = self._stamps_s - (self._counted + np.arange(len(self._values))) / self._fs_hz
            known_s = np.concatenate([self._past_lags_s, lags_s])
            jitter_s = -float(np.diff(known_s).min(initial=0))
            least_rise_s = _JITTER_MARGIN * jitter_s + 0.5 / self._fs_hz
            lost = self._lost_before(lags_s, jitter_s, least_rise_s, final)
            if lost is None:
                return
            count = 1 + int(np.argmax(np.append(np.diff(lags_s), np.inf) > least_rise_s))
            yield lost, self._values[:count]
            self._counted += lost + count
            passed_s = np.append(self._past_lags_s, lags_s[:count] - lost / self._fs_hz)
            self._past_lags_s = passed_s[-round(_MEMORY_S * self._fs_hz) - 1 :]
            self._values, self._stamps_s = self._values[count:], self._stamps_s[count:]
            self._arrivals = self._arrivals[count:]

    def _lost_before(
        self, lags_s: FloatArray, jitter_s: float, least_rise_s: float, final: bool
    ) -> int | None:
        """Before the first held sample; None if it is too early to say."""
        past_s, lowest_s = self._past_lags_s, lags_s.min()
        if not len(past_s) or not lowest_s - past_s[-1] > least_rise_s:
            return 0
        still = int(np.argmax(lags_s <= lowest_s + _STILL_S))
        since = self._arrivals[still:]
        witnessed = self._calls >= max(since[0] + _SETTLED_ARRIVALS, _LEARNING_ARRIVALS)
        settled = witnessed and len(since) >= _SETTLED_S * self._fs_hz
        if not (settled or final):
            return None
        # The lowest lag is the truest, unless the clocks drift: so it must be within the jitter.
        before_s = max(past_s.min(), past_s[-1] - jitter_s)
        after_s = max(lowest_s, lags_s[still] - jitter_s)
        return round(float(after_s - before_s) * self._fs_hz)
