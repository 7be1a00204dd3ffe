"""The search for one closed tour: the kernels behind `solve`, and the code that steers them."""
