import h5py
import numpy as np
import pytest


@pytest.fixture
def save_v73():
    """Write dictionaries as structs and lists as cells, laid out as MATLAB's `save -v7.3` does."""

    def put(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for key, member in value.items():
                put(item, key, member)
        elif isinstance(value, list):
            heap = group.file.require_group("#refs#")
            references = [[put(heap, f"r{len(heap)}", member).ref] for member in value]
            item, kind = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], dtype=np.uint16)
            item, kind = group.create_dataset(name, data=codes), "char"
        else:
            stored = np.ascontiguousarray(np.atleast_2d(value).T)
            if stored.dtype.kind == "c":
                stored = stored.view([("real", "<f8"), ("imag", "<f8")])
            item, kind = group.create_dataset(name, data=stored), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    def save(path, variables):
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                put(file, name, value)
        with open(path, "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")

    return save
