"""`python -m sagmpc`."""

from .cli.main import main

main()
