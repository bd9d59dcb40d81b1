import json
import os

# Before NumPy loads: the matrices are small, and the tests already run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from isocline.cli import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


class Terminal:
    """Runs the command line in this process."""

    def __init__(self, capture):
        self._capture = capture

    def __call__(self, *arguments):
        self.code = main([str(argument) for argument in arguments])
        self.out, self.err = self._capture.readouterr()
        return self

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def isocline(capsys):
    return Terminal(capsys)
