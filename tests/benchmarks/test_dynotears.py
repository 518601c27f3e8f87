import numpy as np

from benchmarks.experiments.dynotears import dynotears


def test_a_known_graph_is_recovered():
    truth = np.zeros((3, 3, 3))  # (lag, cause, effect)
    truth[0, 0, 1], truth[0, 1, 2] = 0.8, -0.7
    truth[1, 0, 0], truth[2, 2, 0] = 0.5, 0.4
    data = np.random.default_rng(0).normal(size=(3000, 3))
    at_once = np.linalg.inv(np.eye(3) - truth[0])
    for t in range(2, len(data)):
        data[t] = (data[t] + data[t - 1] @ truth[1] + data[t - 2] @ truth[2]) @ at_once

    weights = dynotears(data, tau_max=2, penalty=0.02)

    np.testing.assert_array_equal(abs(weights) > 0.1, truth != 0)
    np.testing.assert_allclose(weights, truth, atol=0.08)
