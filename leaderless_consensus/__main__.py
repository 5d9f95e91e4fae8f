"""`python -m leaderless_consensus` is the `leaderless-consensus` command."""

import sys

from leaderless_consensus.cli.main import main

sys.exit(main())
