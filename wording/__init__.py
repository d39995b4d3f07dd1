"""How the product says things: notes and faults as data, numbers as text, and notebook tables.

Every other package may import this one, which imports none of them. No result depends
on it, so the fingerprint of a store leaves it out.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
