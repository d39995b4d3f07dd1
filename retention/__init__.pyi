from .curves import CURVES as CURVES
from .errors import InputError as InputError
from .links import LINKS as LINKS
from .parameters import PARAMETERS as PARAMETERS
from .parameters import Parameter as Parameter
from .scenario import Scenario as Scenario
