import sys

import pytest

from sagmpc.cli.main import main


@pytest.fixture
def command(monkeypatch, tmp_path, capsys):
    """Runs `sagmpc` in an empty folder, and gives its exit status, output and remarks."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["sagmpc", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
