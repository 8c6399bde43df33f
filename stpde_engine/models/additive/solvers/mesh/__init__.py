"""The back end for many sites: conjugate gradients on the mesh, and sampled variances."""
