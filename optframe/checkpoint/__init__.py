"""Saving a run, and taking it up in another process."""

from optframe.checkpoint.archive import CheckpointError, CheckpointWarning

__all__ = ["CheckpointError", "CheckpointWarning"]
