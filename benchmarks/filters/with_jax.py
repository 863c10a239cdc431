"""The peers in JAX, by hand with `jit` and `scan`, and in dynamax; all in float64."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from dynamax.nonlinear_gaussian_ssm import ParamsNLGSSM, UKFHyperParams, extended_kalman_filter, unscented_kalman_filter

from benchmarks.filters.with_numpy import COVARIANCE_WEIGHTS, JITTER, MEAN_WEIGHTS, SIZE, WALK_SD
from benchmarks.filters.workload import COUNTER, P0, START, STEPS_A_WEEK, WALK, Pass, Q, R, rk4_day, slopes

jax.config.update("jax_enable_x64", True)


def week(x):
    moving = x.at[WALK].set(jnp.exp(x[WALK])).at[COUNTER].set(0)
    moving = jax.lax.fori_loop(
        0, STEPS_A_WEEK, lambda _, now: rk4_day(now, lambda point: jnp.array(slopes(*point))), moving
    )
    return moving.at[WALK].set(x[WALK])


def _extended(x, covariance):
    jacobian, x = jax.jacfwd(lambda point: (week(point),) * 2, has_aux=True)(x)
    return x, jacobian @ covariance @ jacobian.T


def _unscented(x, covariance):
    root = jnp.linalg.cholesky(SIZE * (covariance + JITTER))
    points = week(x[:, None] + jnp.hstack([jnp.zeros((SIZE, 1)), root, -root]))
    x = points @ MEAN_WEIGHTS
    deviations = points - x[:, None]
    return x, deviations * COVARIANCE_WEIGHTS @ deviations.T


def _kalman(predict, counts, _):
    def step(belief, count):
        x, covariance = predict(*belief)
        covariance = covariance + Q
        variance = covariance[COUNTER, COUNTER] + R
        gain = covariance[:, COUNTER] / variance
        x, covariance = x + gain * (count - x[COUNTER]), covariance - variance * jnp.outer(gain, gain)
        return (x, covariance), (x, jnp.sqrt(jnp.diag(covariance)))

    return jax.lax.scan(step, (jnp.array(START), jnp.array(P0)), counts)[1]


def _perturbed(members, count, key):
    deviations = members - members.mean(axis=1, keepdims=True)
    covariance = deviations @ deviations[COUNTER] / (members.shape[1] - 1)
    misses = count + math.sqrt(R) * jax.random.normal(key, members.shape[1:]) - members[COUNTER]
    return members + jnp.outer(covariance / (covariance[COUNTER] + R), misses)


def _resampled(members, count, key):
    running = jnp.cumsum(jax.nn.softmax(-0.5 * (count - members[COUNTER]) ** 2 / R))
    pointers = (jnp.arange(len(running)) + jax.random.uniform(key)) / len(running)
    return members[:, jnp.searchsorted(running, pointers)]


def _ensemble(update, counts, size):
    def step(members, count_and_key):
        walk_key, update_key = jax.random.split(count_and_key[1])
        members = week(members).at[WALK].add(WALK_SD * jax.random.normal(walk_key, (size,)))
        members = update(members, count_and_key[0], update_key)
        return members, (members.mean(axis=1), members.std(axis=1, ddof=1))

    keys = jax.random.split(jax.random.key(1), len(counts) + 1)
    members = START[:, None] + np.sqrt(P0) @ jax.random.normal(keys[0], (SIZE, size))
    return jax.lax.scan(step, members, (counts, keys[1:]))[1]


def _dynamax(predict, library_filter, counts, _):
    # It updates before it predicts, so it starts from the first prediction. Its jitter has to come in through Q.
    mean, covariance = predict(jnp.array(START), jnp.array(P0))
    noise = jnp.array(Q + JITTER)
    model = ParamsNLGSSM(mean, covariance + noise, week, noise, lambda x: x[COUNTER:], jnp.array([[R]]))
    posterior = library_filter(model, counts[:, None])
    return posterior.filtered_means, jnp.sqrt(jnp.diagonal(posterior.filtered_covariances, axis1=1, axis2=2))


def jitted(function):
    compiled = jax.jit(function, static_argnums=1)
    return lambda counts, members: Pass(*map(np.asarray, compiled(counts, members)))


def by_hand():
    """Each call gives functions that have yet to be compiled."""
    return {
        "ekf": jitted(partial(_kalman, _extended)),
        "ukf": jitted(partial(_kalman, _unscented)),
        "enkf": jitted(partial(_ensemble, _perturbed)),
        "pf": jitted(partial(_ensemble, _resampled)),
    }


_UNSCENTED = partial(unscented_kalman_filter, hyperparams=UKFHyperParams(alpha=1.0, beta=2, kappa=0))
DYNAMAX = {
    "ekf": jitted(partial(_dynamax, _extended, extended_kalman_filter)),
    "ukf": jitted(partial(_dynamax, _unscented, _UNSCENTED)),
}
