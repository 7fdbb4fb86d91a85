"""How a region's wind power behaves: in time, across space, and against the weather."""

from wflib.characterise.information import mutual_information

__all__ = ["mutual_information"]
