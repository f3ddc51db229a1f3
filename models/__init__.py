"""The physics: fires, heat transfer, severity and resistance, as pure JAX functions in float64.

Each function describes one fire or one member. Use `jax.vmap` for many and `jax.grad` for derivatives.
Units are SI with temperatures in °C, fire loads in MJ/m² and power in MW. A fixed number that is plainly in
another unit, such as a thickness of 20, raises a Python warning.
"""

import jax
import lazy_loader

jax.config.update("jax_enable_x64", True)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
