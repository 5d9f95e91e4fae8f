"""Read and validate a URDF, and reduce it to one arm. No engine is needed for that."""
