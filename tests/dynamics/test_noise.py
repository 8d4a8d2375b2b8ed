"""Langevin's noise, which is drawn in bulk, against the same numbers drawn one at a time."""

import numpy as np
import pytest
from engine_samples import DOUBLE_MACHINES

from genpy._ext.engine.state import State
from genpy._ext.random.dsfmt import RandomStream
from genpy._ext.random.noise import CounterNoise, StreamNoise

N, VARIANCE = 403, 0.3
MASSES = np.random.default_rng(0).uniform(1, 200, N)
FIXED = np.isin(np.arange(N), [0, 7, 8, 300])
WIDTHS = np.sqrt(VARIANCE * MASSES * ~FIXED)[:, None]


def drawn(kind, machine, stream, places, *more):
    noise = kind(State(np.zeros((N, 3)), MASSES, None, machine.threads, FIXED), stream, *more, machine.kernels)
    noise.assign(places)
    return noise.draw(VARIANCE)


@pytest.mark.parametrize("taken_before", [0, 1])
def test_the_stream_gives_the_polar_method_s_numbers(taken_before):
    # Other ranks have the atoms of the gaps.
    places = np.cumsum(~FIXED) + 200 * (np.arange(N) > 100)
    n_moving = places.max() + 5
    uniforms = RandomStream(99).uniforms(8000)[taken_before:]
    u, v = 2 * uniforms[:7000].reshape(-1, 2).T - 1
    inside = np.flatnonzero(u * u + v * v < 1)[: 3 * n_moving]
    squares = (u * u + v * v)[inside]
    gaussians = (u[inside] * np.sqrt(-2 * np.log(squares) / squares)).reshape(-1, 3)
    for machine in DOUBLE_MACHINES:
        stream = RandomStream(99)
        stream.uniforms(taken_before)
        momenta = drawn(StreamNoise, machine, stream, places, n_moving)
        np.testing.assert_allclose(momenta, WIDTHS * gaussians[places], rtol=1e-11, err_msg=str(machine))
        assert stream.uniforms(1)[0] == uniforms[2 * inside[-1] + 2]


def philox(words, key):
    for _ in range(10):
        a, b = 0xD2511F53 * words[0], 0xCD9E8D57 * words[2]
        words = [b >> 32 ^ words[1] ^ key[0], b % 2**32, a >> 32 ^ words[3] ^ key[1], a % 2**32]
        key = [(key[0] + 0x9E3779B9) % 2**32, (key[1] + 0xBB67AE85) % 2**32]
    return words


def test_the_counter_gives_box_and_muller_s_numbers():
    # The first of Random123's known answers.
    assert philox([0] * 4, [0] * 2) == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]
    places, key = 5 * np.arange(N), [int(value * 2**32) for value in RandomStream(4).uniforms(3)]
    words = np.array([philox([int(place), key[2], 0, 0], key) for place in places], float)
    radii, angles = np.sqrt(-2 * np.log((words[:, ::2] + 0.5) / 2**32)), 2 * np.pi * words[:, 1::2] / 2**32
    gaussians = np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=2).reshape(N, 4)[:, :3]
    for machine in DOUBLE_MACHINES:
        momenta = drawn(CounterNoise, machine, RandomStream(4), places)
        np.testing.assert_allclose(momenta, WIDTHS * gaussians, atol=1e-12, err_msg=str(machine))
