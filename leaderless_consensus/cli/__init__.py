"""The `leaderless-consensus` command."""
