"""Checkpoints as plain data and arrays: a NumPy archive that holds no pickle."""

import io
import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Snapshot(NamedTuple):
    data: Any
    arrays: dict[str, NDArray[Any]]

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        text = np.frombuffer(json.dumps(self.data).encode(), dtype=np.uint8)
        np.savez_compressed(buffer, allow_pickle=False, json=text, **self.arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Snapshot":
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            arrays = dict(archive)
        return cls(json.loads(arrays.pop("json").tobytes()), arrays)
