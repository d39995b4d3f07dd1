"""Reading Zarr chunks such that one that is missing or corrupt is a clear error."""

from typing import Any

from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.abc.store import Store as ZarrStore
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from .damage import fails_checksum
from .errors import StorageError


def zarr_store(url: str, read_only: bool = True) -> ZarrStore:
    """Zarr's view of an absolute path or a URL."""
    if "://" in url:
        options = {"use_listings_cache": False}
        return FsspecStore.from_url(url, storage_options=options, read_only=read_only)
    return LocalStore(url, read_only=read_only)


class WholeStore(WrapperStore[Any]):
    """A cube in which every chunk that is read must be there, and sound."""

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        value = await super().get(key, prototype, byte_range)
        if not key.rpartition("/")[2].startswith("c."):
            return value
        if value is None:
            fault = f"lacks its file {key}: it was pruned while being read, or copied only in part"
        elif byte_range is None and fails_checksum(value.to_bytes()):
            fault = f"has a corrupt file, {key}"
        else:
            return value
        cube = str(self._store).removeprefix("file://")
        raise StorageError(f"{cube} {fault}. `retention verify --repair` mends a damaged store.")
