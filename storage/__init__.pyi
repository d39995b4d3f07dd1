from .errors import StorageError as StorageError
from .files import replacing as replacing
from .reading import open_cube as open_cube
from .store import Store as Store
from .text import to_json as to_json
from .text import write_csv as write_csv
from .text import write_json as write_json
