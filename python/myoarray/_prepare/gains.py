"""Monopolar channels whose gain is off.

A potential that is the same everywhere must be predicted as such, so the weights that predict a
channel from the others add up to its gain. That holds over an innervation zone too, where the
amplitude truly dips. It fails under a few motor units alone; but then it fails for many channels.

With P the inverse of the channels' covariance, the others predict channel i with the weights
-P[i, j] / P[i, i], and leave the power 1 / P[i, i]. For gains g, the prediction of a uniform
potential then errs by (P g)[i] / P[i, i].
"""

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._prepare.outliers import PREDICTED, precision_of
from myoarray._prepare.spectra import Spectra

_BANDS = ((0.0, 0.08), (0.08, 0.35))  # of the pass band: 20 to 60 Hz, and on to 190
_FEWEST_CHANNELS = 4  # at most a quarter of them may be off
_SOUND_ERROR = 0.06  # sound channels of real arrays come out this near to 1
_LEAST_ERROR = 0.1  # of a gain that is corrected: clear of that scatter
_LEAST_GAIN = 0.1  # a weaker channel is flat
_AGREEMENT = 0.3  # of the error, between the bands: a gain is the same at every frequency
_LEAST_SCORE = 8.0  # in RMS misfits of the others; chance reaches 6 in simulations
_MOST_OWN_POWER = 30.0  # times the median, once corrected: the contact is bad, not just weak


def find_gains(spectra: Spectra) -> tuple[dict[int, float], list[int]]:
    """The gain of each row whose gain is off; and those of them that are too noisy to keep."""
    channels, _, bins = spectra.shape
    covariances = []
    for low, high in _BANDS:
        band = spectra[:, :, round(low * bins) : round(high * bins)]
        if channels < _FEWEST_CHANNELS or band[0].size < channels:
            return {}, []
        parts = np.ascontiguousarray(band).view(np.float32).reshape(channels, -1).astype(float)
        covariances.append(parts @ parts.T)
    precision, second = map(precision_of, covariances)
    power, own = covariances[0].diagonal(), 1 / precision.diagonal()
    predicted = own < PREDICTED * power

    # A wrong gain spoils the sums of its neighbours too, so the worst is taken first.
    suspects: list[int] = []
    while True:
        errors = precision @ _gains(precision, suspects) * own
        off = predicted & (np.abs(errors) > _LEAST_ERROR)
        if not off.any():
            break
        if len(suspects) == channels // 4:
            return {}, []
        suspects.append(int((off * errors**2 / own).argmax()))
    if len(suspects) > 2 and np.abs(errors[predicted]).max() > _SOUND_ERROR:
        return {}, []  # no few stand out from the rest
    usual_misfit = np.sqrt(np.mean(errors**2 / own))

    found, spoilt = {}, []
    gains, again = _gains(precision, suspects), _gains(second, suspects)
    for row in suspects:
        gain, error = gains[row], abs(gains[row] - 1)
        if error < _LEAST_ERROR or abs(gain) < _LEAST_GAIN:
            continue
        if abs(again[row] - gain) > _AGREEMENT * error:
            continue
        if own[row] > _MOST_OWN_POWER * gain**2 * np.median(own):
            # Its noise may bias the sum, so what is reported is its size beside its likes.
            likes = np.argsort(-np.abs(covariances[0][row]) / np.sqrt(power + 1e-30))[1:3]
            size = float(np.sqrt(power[row] / power[likes].mean()))
            if abs(size - gain) < error / 2 and len(suspects) <= 1 + channels // 16:
                found[row] = size
                spoilt.append(row)
        elif error > _LEAST_SCORE * usual_misfit * np.sqrt(own[row]):
            found[row] = float(gain)
    return found, spoilt


def _gains(precision: FloatArray, free: list[int]) -> FloatArray:
    """The gains that best fit a uniform potential, if all but the ``free`` ones are 1."""
    gains = np.ones(len(precision))
    gains[free] -= np.linalg.solve(precision[np.ix_(free, free)], precision[free].sum(axis=1))
    return gains
