"""Results as NetCDF files. Everything but the arrays is JSON text, so that loading a file never runs code."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray

from ..errors import InputError
from .result import FORMAT, KINDS, Array, Result

_TEXT = ("summary", "study", "seed", "units", "versions")


def as_tree(arrays: Mapping[str, Array], units: Mapping[str, str]) -> xarray.DataTree:
    """The samples of the inputs and outputs carry their `units`."""
    groups = _datasets(arrays, "")
    for name, variable in (x for key in ("/inputs", "/outputs") if key in groups for x in groups[key].items()):
        variable.attrs |= {"units": units[str(name)]} if name in units else {}
    return xarray.DataTree.from_dict(groups)


def as_netcdf(result: Result) -> bytes:
    """The file's content. It is built in memory, because HDF5 copes badly with a disk that fills."""
    image = io.BytesIO()
    xarray.DataTree.from_dict(_groups(result, "")).to_netcdf(image, engine="h5netcdf")
    return image.getvalue()


def load(path: Path) -> Result:
    """The result in a file, of any kind whose class has been imported."""
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    try:
        with xarray.open_datatree(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as tree:
            return _result(tree.load())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} is not a fireuq result, or is damaged ({error!r:.150})") from None


def _datasets(arrays: Mapping[str, Array], root: str) -> dict[str, xarray.Dataset]:
    groups: dict[str, dict[str, Array]] = {}
    for key, array in arrays.items():
        group, _, name = key.rpartition("/")
        groups.setdefault(f"{root}/{group}", {})[name] = array
    return {group: xarray.Dataset(variables) for group, variables in groups.items()}


def _groups(result: Result, root: str) -> dict[str, xarray.Dataset]:
    attributes: dict[str, Any] = {name: json.dumps(getattr(result, name)) for name in _TEXT}
    attributes |= {"fireuq_format": FORMAT, "kind": result.kind, "parts": json.dumps(list(result.parts))}
    attributes["arrays"] = json.dumps(list(result.arrays))
    groups = {root or "/": xarray.Dataset(attrs=attributes), **_datasets(result.arrays, f"{root}/data")}
    for number, part in enumerate(result.parts.values()):
        groups |= _groups(part, f"{root}/part_{number}")
    return groups


def _result(tree: Any) -> Result:
    if tree.attrs["fireuq_format"] > FORMAT:
        raise InputError(
            f"its format is {tree.attrs['fireuq_format']}, and this fireuq reads up to {FORMAT}; upgrade fireuq"
        )
    if tree.attrs["kind"] not in KINDS:
        raise InputError(f"this fireuq has no result of the kind {tree.attrs['kind']!r}; upgrade fireuq")
    arrays = {key: (tree[f"data/{key}"].dims, tree[f"data/{key}"].values) for key in json.loads(tree.attrs["arrays"])}
    parts = {name: _result(tree[f"part_{number}"]) for number, name in enumerate(json.loads(tree.attrs["parts"]))}
    return KINDS[tree.attrs["kind"]](
        **{name: json.loads(tree.attrs[name]) for name in _TEXT}, arrays=arrays, parts=parts
    )
