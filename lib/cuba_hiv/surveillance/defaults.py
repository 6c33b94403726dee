"""The defaults and choices that the command's help shows. This module imports nothing, so that the help is quick."""

TESTED_FROM, TREATED_FROM = 1984, 1996
MODEL_NAMES = ("linear", "tracing")
