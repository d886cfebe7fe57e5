"""numpy's .npy and .npz, and MATLAB's .mat up to version 7. Nothing is unpickled."""

import io
import math
import warnings
import zipfile
from typing import Any

import numpy as np

from ground.errors import InputError
from ground.files.rows import variables
from ground.files.rows.grid import state_file
from ground.files.state_file import StateFile

_TOO_LARGE = f"it unpacks to over {variables.MAX_NUMBERS:,} numbers, which is the limit; split it"


def parse(raw: bytes) -> StateFile:
    try:
        with warnings.catch_warnings(action="ignore"):
            arrays = _matlab(raw) if raw.startswith(b"MATLAB") else _numpy(raw)
    except InputError:
        raise
    except Exception as error:  # a damaged file makes these libraries raise almost anything
        if "pickle" in str(error):
            raise InputError("it holds Python objects, which could run code if read; save an array of floats") from None
        raise InputError(f"it is damaged or cut short ({str(error)[:100]}); save it again") from None
    return state_file(variables.grid(arrays))


def _numpy(raw: bytes) -> dict[str, Any]:
    if (
        raw.startswith(b"PK")
        and sum(e.file_size for e in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > 8 * variables.MAX_NUMBERS
    ):
        raise InputError(_TOO_LARGE)
    loaded = np.load(io.BytesIO(raw), allow_pickle=False)
    arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    return {key: value for name, a in arrays.items() for key, value in _fields(name, a).items()}


def _fields(name: str, array: np.ndarray) -> dict[str, np.ndarray]:
    return {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}


def _matlab(raw: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    if sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(raw))) > variables.MAX_NUMBERS:
        raise InputError(_TOO_LARGE)
    arrays: dict[str, Any] = {}
    for name, value in loadmat(io.BytesIO(raw), simplify_cells=True).items():
        for field, item in value.items() if isinstance(value, dict) else [(name, value)]:  # a struct's, or itself
            if not name.startswith("__") and isinstance(item, np.ndarray | float | int | str):
                arrays[f"{name}.{field}" if field in arrays else field] = item
    return arrays
