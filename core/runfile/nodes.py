"""Puts groups, names, text and arrays into the forms that HDF5 can hold."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

import h5py
from numpy.typing import NDArray

TEXT = h5py.string_dtype()


def write_arrays(parent: h5py.Group, name: str, arrays: Mapping[str, NDArray[Any]]) -> None:
    if arrays:
        parent.create_group(name).update({link_name(key): data for key, data in arrays.items()})


def read_arrays(parent: h5py.Group, name: str) -> dict[str, NDArray[Any]]:
    return {unquote(key): dataset[()] for key, dataset in parent.get(name, {}).items()}


def nexus_group(parent: h5py.Group, name: str, nexus_class: str) -> h5py.Group:
    group = parent.create_group(name)
    group.attrs["NX_class"] = nexus_class
    return group


def link_name(name: str) -> str:
    """A slash would make a sub-group, and a lone dot means the group itself."""
    return quote(storable_text(name), safe=" ()") if name != "." else "%2E"


def storable_text(text: str) -> str:
    """HDF5 strings hold neither NUL nor the lone surrogates of an undecodable file name."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


def storable(items: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: storable_text(item) if isinstance(item, str) else item for key, item in items.items()
    }
