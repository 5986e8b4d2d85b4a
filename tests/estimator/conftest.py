from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import sagmpc
from sagmpc.estimator.inferential.chain import READINGS, chain_of


@pytest.fixture(scope="session")
def chain(northparkes):
    return chain_of(northparkes)


@pytest.fixture(scope="session")
def october():
    return files("sagmpc.survey") / "data" / "northparkes-october-1997.csv"


@pytest.fixture
def infer_frame(tmp_path):
    """Runs `infer` on a frame, by way of a file."""

    def run(frame, **options):
        frame.to_csv(tmp_path / "log.csv", index=False)
        return sagmpc.infer(tmp_path / "log.csv", "northparkes", **options)

    return run


@pytest.fixture(scope="session")
def steady_log(chain, northparkes):
    """Makes a log of the mill at rest, with or without its instruments' noise."""

    def make(rows, step_min=1.0, noisy=True):
        random, log = np.random.default_rng(3), {"time_min": np.arange(rows) * step_min}
        for name in READINGS:
            usual = chain.nominal[name]
            sigma = northparkes.signals[name].instrument.sigma(usual)
            log[name] = usual + noisy * sigma * random.standard_normal(rows)
        return pd.DataFrame(log)

    return make
