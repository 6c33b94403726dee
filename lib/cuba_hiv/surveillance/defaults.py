"""The defaults and choices that the command's help shows.

This module imports nothing, so that the help is quick.
"""

TESTED_FROM = 1984  # the first year with HIV tests
TREATED_FROM = 1996  # the first year with treatment
MODEL_NAMES = ("linear", "tracing")
