"""Rain from satellite dishes and terrestrial microwave links. The names in `__all__` are kurain's public Python API.

Importing it is instant: each function loads the libraries that it needs when it is called.
"""

from kurain._campaigns import read_rain, run
from kurain._formulas import dual_transmissivity, k_r_law
from kurain._messages import KurainWarning
from kurain._tables import retrieve
from kurain_core import __version__
from kurain_core.errors import KurainError

__all__ = [
    "KurainError",
    "KurainWarning",
    "__version__",
    "dual_transmissivity",
    "k_r_law",
    "read_rain",
    "retrieve",
    "run",
]
