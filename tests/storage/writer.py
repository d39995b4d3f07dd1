"""The steps that a sweep takes in a store, for a cube whose every value is its writer's number."""

from functools import cache

import numpy as np

from storage import ArraySpec, Draft, StorageError, metadata_files


@cache
def spec(chunks):
    return ArraySpec("x", ("n",), (2 * chunks,), (2,), np.dtype("float64"))


@cache
def first_files(writer, chunks):
    return metadata_files([spec(chunks)], {"writer": writer})


def fill(store, lock, writer, resumed=None, chunks=1):
    draft, checksums = Draft.start(store, resumed, lock=lock), {}
    draft.write(first_files(writer, chunks))
    draft.open_for({})
    for block in range(chunks):
        draft.claim(block, "attempt")
        files = {spec(chunks).file_at([2 * block]): spec(chunks).encode(np.full(2, writer))}
        if not (written := draft.write_block(block, "attempt", files)):
            raise StorageError("The block is no longer wanted.")
        checksums |= written
    draft.close()
    return draft, checksums


def publish(store, lock, writer, resumed=None, chunks=1):
    draft, checksums = fill(store, lock, writer, resumed, chunks)
    return draft.publish(lock, {"writer": writer}, checksums)
