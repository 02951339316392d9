"""The bridge to numba: the engine's objects are mirrored in machine memory, and their methods compiled as they are.

It is built on numba's internals throughout. Import it through `solving.bridge`, which says so if they have changed.
"""
