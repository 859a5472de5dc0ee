"""The groups and datasets of an HDF5 file, with the guards that every kind of HDF5 needs."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..variables import Array, Matrix, Refused, Shape, counted
from .storage import check_members, from_columns, joined, joined_type

_MOST_PATHS = 8  #: to one group. Links could otherwise make a small file into a vast tree.
_MOST_DEPTH = 200
_MOST_CHUNKS = 100_000  #: in one dataset. HDF5 takes kilobytes for each, even if none is stored.

#: Each step is a group or a cell array, and the name or the place of one of its members.
_Path = tuple[tuple[int, str | int], ...]


class Node(NamedTuple):
    """A group or a dataset, and the way by which it was reached."""

    item: Any
    path: _Path
    paths: dict[int, set[_Path]]  #: every way that has been taken to each group of the file

    @property
    def is_group(self) -> bool:
        return isinstance(self.item, h5py.Group)

    @property
    def holds_references(self) -> bool:
        return not self.is_group and h5py.check_ref_dtype(self.item.dtype) is not None

    @property
    def shape(self) -> Shape:
        """As it is stored."""
        if self.item.shape is None:
            raise Refused("is an HDF5 dataset without a shape or any data")
        return self.item.shape + self.item.dtype.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of :meth:`data`."""
        dtype = self.item.dtype.base
        if dtype.hasobject and not self.holds_references:
            raise Refused("holds text or lists of varying length, but must hold numbers")
        if not _has_room(dtype):
            raise ValueError("the fields of a record overlap")
        return joined_type(dtype)

    def attribute(self, name: str) -> Any:
        """An attribute's value, or None."""
        return self.item.attrs[name] if self.has(name) else None

    def has(self, attribute: str) -> bool:
        return h5py.h5a.exists(self.item.id, attribute.encode())

    def members(self, *only: str) -> dict[str, "Node"]:
        """What a group holds, or `only` some of it.

        Links, which may lead to other files, are not followed. A member that is the group itself,
        or a group around it, is left out.
        """
        group, identity = self.item, self._enter()
        check_members(len(only or group))
        around, found = {identity, *(step[0] for step in self.path)}, {}
        links = group.id.links
        for stored in filter(links.exists, map(str.encode, only)) if only else group.id:
            if links.get_info(stored).type == h5py.h5l.TYPE_HARD:
                name, item = stored.decode(errors="replace"), group[stored]
                is_new_group = isinstance(item, h5py.Group) and hash(item) not in around
                if is_new_group or isinstance(item, h5py.Dataset):
                    found[name] = Node(item, (*self.path, (identity, name)), self.paths)
        return found

    def referenced(self) -> Iterator["Node"]:
        """What a dataset of references points at, in the order in which they are stored."""
        file, identity = self.item.file, self._enter()
        check_members(math.prod(self.shape))
        for place, reference in enumerate(self.data().flat):
            yield Node(file[reference], (*self.path, (identity, place)), self.paths)

    def data(self) -> Array:
        """A dataset's values, with its axes as they are stored."""
        dataset, shape, dtype = self.item, self.shape, self.dtype
        if dataset.external or dataset.is_virtual:
            raise Refused("keeps its data in another file")
        counted(shape, dtype)
        if chunk := dataset.chunks:
            counted(chunk + dataset.dtype.shape, dtype)  # HDF5 inflates a whole chunk at a time.
            along = (-(-size // step) for size, step in zip(dataset.shape, chunk, strict=True))
            if math.prod(along) > _MOST_CHUNKS:
                raise Refused(f"is stored in more than {_MOST_CHUNKS:,} chunks. Use larger ones")
        return joined(np.asarray(dataset[()]))

    def sizes(self) -> Shape:
        """The shape that a dataset holds as its values."""
        if self.dtype.kind not in "iuf" or math.prod(self.shape) > 64:
            raise ValueError("an array has no shape")
        sizes = tuple(map(int, self.data().flat))
        if min(sizes) < 0:
            raise ValueError("an array has an axis of negative length")
        return sizes

    def empty(self, dtype: np.dtype[Any], is_text: bool) -> Matrix:
        """An array without entries, for which MATLAB and Octave store only the shape."""
        if all(shape := self.sizes()):
            raise ValueError("an empty array has no empty axis")
        return Matrix(shape, dtype, lambda: np.array("") if is_text else np.zeros(shape, dtype))

    def sparse(self, shape: Shape, *names: str) -> Array:
        """The matrix of a group with these names for its rows, column starts and values."""
        parts = self.members()
        lists = (parts[name].data().ravel() if name in parts else np.zeros(0) for name in names)
        return from_columns(shape, *lists)

    def _enter(self) -> int:
        identity = hash(self.item)  # h5py hashes an object's place in the file.
        paths = self.paths.setdefault(identity, set())
        if self.path not in paths and len(paths) >= _MOST_PATHS:
            raise Refused(f"is linked to from more than {_MOST_PATHS} places in the file")
        if len(self.path) > _MOST_DEPTH:
            raise Refused(f"is nested more than {_MOST_DEPTH} deep")
        paths.add(self.path)
        return identity


def _has_room(dtype: np.dtype[Any]) -> bool:
    """h5py widens a field whose type is damaged, and HDF5 would then write past the array's end."""
    end = 0
    for field, offset, *_ in sorted((dtype.fields or {}).values(), key=lambda each: each[1]):
        if offset < end or not _has_room(field.base):
            return False
        end = offset + field.itemsize
    return end <= dtype.itemsize
