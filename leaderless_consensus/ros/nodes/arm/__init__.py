"""One arm's nodes: its agent and its guard."""
