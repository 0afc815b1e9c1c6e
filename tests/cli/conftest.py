import sys

import pytest

from jaxsim.cli.main import main


@pytest.fixture
def jaxsim(monkeypatch, capsys, tmp_path):
    """Run a command in this process, from an empty folder. Gives the exit status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["jaxsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return command
