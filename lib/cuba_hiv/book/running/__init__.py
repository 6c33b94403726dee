"""Running the pages: their settings, their kernels, and the values in their prose."""
