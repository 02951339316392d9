"""The shape of a hanging chain of springs, with derivatives from JAX.

Run it with `python examples/jax_gradients.py`; it needs the package jax.
"""

import jax.numpy as jnp
import numpy as np

import optframe as of

LINKS, LENGTH, STIFFNESS = 40, 1.5, 1e4
ENDS = np.array([[0.0, 0.0], [1.0, 0.0]])


def energy(joints):
    """Stretch plus height, for the (LINKS − 1, 2) coordinates of the free joints."""
    chain = jnp.vstack([ENDS[0], joints, ENDS[1]])
    stretch = jnp.linalg.norm(jnp.diff(chain, axis=0), axis=1) - LENGTH / LINKS
    return 0.5 * STIFFNESS * jnp.sum(stretch**2) + jnp.sum(joints[:, 1]) / LINKS


def main():
    along = np.linspace(0.0, 1.0, LINKS + 1)[1:-1]
    start = np.column_stack([along, -0.6 * np.sin(np.pi * along)])
    results = [
        of.minimize(energy, start, jac="jax"),
        of.minimize(energy, start, jac="jax", hessp="jax", method="newton-cg"),
    ]
    for result in results:
        sag = -result.x[:, 1].min()
        print(f"{result.method:>9}: sag {sag:.5f} after {result.nfev} evaluations and {result.nhev} products")
        print(f"{'':>9}  {result.message}")
    return results


if __name__ == "__main__":
    main()
