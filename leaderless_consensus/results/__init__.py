"""What a run leaves behind: trace, summary and figures."""
