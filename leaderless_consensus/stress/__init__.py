"""Try a scenario on flawed arms."""
