"""The two numba kernels, `dormand_prince` and `gillespie`, which `numba_cache` loads.

Each works on `LANES` trajectories side by side, so that its inner loops become vector instructions.
A block of states, parameters or results is a flat array, with item i of a lane at i * LANES + lane.
The model arrives as a compiled function of three such blocks (states, parameters, results) and the
offset at which to write the results.

Some loops over lanes run to the length of an array, and not to `LANES`. With a constant, the
compiler unrolls them first, and then fails to vectorise them.
"""

LANES = 32
STREAM_WORDS = 4  # the 64-bit words in the state of a stream of random numbers

# The range of sizes in which states are followed. Within it, a product of two is still a number.
OVERFLOW = 1e150
UNDERFLOW = 1e-140  # a state below this is reported as 0
CLAMP = 1e-150  # and is held up at this, if it could multiply again

# The simulator's status.
OK, RUNAWAY, BAD_RATE, EMPTY_SOURCE = range(4)
