"""Sparse Hessians from a few gradients. It needs scipy.sparse, and so is imported only for `hess_sparsity`."""
