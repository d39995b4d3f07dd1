from .errors import RunError as RunError
from .settings import Settings as Settings
from .study import Study as Study
from .variables import VARIABLES as VARIABLES
