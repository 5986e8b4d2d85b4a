import os
import sys

import pytest

# The matrices are small, and the test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def northparkes():
    from sagmpc.plant.loading import load_plant

    return load_plant("northparkes")


@pytest.fixture(scope="session")
def survey_point(northparkes):
    from sagmpc.plant.steady import usual_point

    return usual_point(northparkes)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `sagmpc ...` in an empty folder, and gives the exit status, output and errors."""
    from sagmpc.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["sagmpc", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code, *capsys.readouterr())

    return run
