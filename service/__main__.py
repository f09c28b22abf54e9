"""`python -m fusebci.service` is the `fusebci` command, for where scripts are not on the PATH."""

from .cli.main import main

main()
