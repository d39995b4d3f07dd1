"""Reading Zarr chunks such that one that is missing is an error, not a run of NaN."""

from typing import Any

from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.abc.store import Store as ZarrStore
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from .errors import StorageError


def zarr_store(url: str, read_only: bool = True) -> ZarrStore:
    """Zarr's view of an absolute path or a URL."""
    if "://" in url:
        options = {"use_listings_cache": False}
        return FsspecStore.from_url(url, storage_options=options, read_only=read_only)
    return LocalStore(url, read_only=read_only)


class WholeStore(WrapperStore[Any]):
    """A cube in which every chunk that is read must be there."""

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        value = await super().get(key, prototype, byte_range)
        if value is None and key.rpartition("/")[2].startswith("c."):
            raise StorageError(
                f"{str(self._store).removeprefix('file://')} lacks its file {key}. "
                "The version was pruned while it was being read, or copied only in part."
            )
        return value
