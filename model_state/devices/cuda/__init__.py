"""The operations on paths as CUDA kernels. Nothing here imports CuPy: it is handed in."""
