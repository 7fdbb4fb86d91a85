"""Models that are linear in recent power: those of Gilleran (2018), and their extensions."""
