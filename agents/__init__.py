"""The agents. Each knows its own data and the messages that it has received, and nothing else."""
