"""The defaults and choices that the command's help shows.

This module imports nothing, so that the help is quick.
"""

TESTED_FROM = 1984  # the first year with HIV tests
TREATED_FROM = 1996  # the first year with treatment
YEARS_ABROAD = 4.0  # the mean time from infection abroad to arrival
LATE_LEVELS = (0, 200, 350)  # of the CD4 count under which a diagnosis is late; 0 is AIDS alone
MODEL_NAMES = ("linear", "tracing")
