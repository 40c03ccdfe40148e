"""Which question should you put to an imperfect source before you decide, and what is it worth?

The public API is the names in `__init__.pyi`, and those of `infochain.theory`, `infochain.loss` and
`infochain.reduction`. They are imported on first use, so that the command line starts at once.
"""

import lazy_loader

__version__ = "0.4.0.dev0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("loss", "reduction", "theory")]
