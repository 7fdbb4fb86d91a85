"""The notebooks: what they share while they run, and how they are run."""

from wflib.run.lesson import Lesson

__all__ = ["Lesson"]
