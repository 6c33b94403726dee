"""The two numba kernels. `core.compiler` loads them through its cache; they are not imported directly.

Each works on `LANES` trajectories side by side, so that its inner loops become vector instructions.
A block of states, parameters or results is a flat array in which item i of lane l is at i * LANES + l.
The model arrives as a compiled function of three such blocks (states, parameters, results) and the
offset at which to write the results.

Some loops over lanes run to the length of an array, and not to `LANES`. With a constant, the compiler
unrolls them first, and then fails to vectorise them.
"""

LANES = 32

# The range of sizes in which states are followed. Within it, a product of two is still a number.
LARGEST = 1e150
LOST = 1e-140  # a state below this is reported as 0
HELD = 1e-150  # and is held up here, if it could multiply again

# Why the simulator stopped.
DONE, RUNAWAY, BAD_RATE, EMPTY_SOURCE = range(4)
