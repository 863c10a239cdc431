"""The ensemble Kalman filter, with perturbed observations (Burgers, van Leeuwen and Evensen, 1998) or by adjustment."""

from models.engine.jit import compiled_in_place
from models.engine.linear_algebra import all_finite, divide_rows
from models.engine.sample import add_scaled, covariance_of, rescale
from models.filters.ensemble import Ensemble, add_noise, predict, record_filtered, score_gaussian
from models.filters.ensemble_adjustment import adjust
from models.filters.system import CERTAIN, DIVERGED, FINE, System, Track, is_finite


@compiled_in_place
def run_steps(system: System, track: Track, ensemble: Ensemble, first: int, last: int) -> tuple[int, int]:
    for step in range(first, last):
        predict(system, track, ensemble, step)
        if not score_gaussian(system, track, ensemble, step):
            return step, CERTAIN if all_finite(track.expected_variance[step + 1]) else DIVERGED
        if ensemble.adjusts:
            adjust(ensemble, track.predicted_mean[step + 1])
        else:
            _perturb(ensemble)
        record_filtered(system, ensemble, track.filtered_mean[step + 1], track.filtered_covariance[step + 1])
        if not is_finite(track, step + 1):
            return step, DIVERGED
    return last, FINE


@compiled_in_place
def _perturb(ensemble: Ensemble) -> None:
    """Each member moves by K (y - h(x) - noise), where K = P H' S^-1."""
    gain, misses = ensemble.gain, ensemble.readings
    covariance_of(ensemble.deviations, ensemble.readings, gain)
    divide_rows(gain, ensemble.innovation_root)
    add_noise(ensemble, ensemble.noise.observation, ensemble.innovation_root, misses)
    for series in range(len(misses)):
        rescale(misses[series], 1.0, -ensemble.innovation[series], misses[series])
        for i in range(len(gain)):
            add_scaled(ensemble.members[i], -gain[i, series], misses[series])
