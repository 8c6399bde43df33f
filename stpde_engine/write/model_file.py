"""Writes a model.nc."""

from pathlib import Path

from .. import __version__
from ..core.atomic import staged_file
from ..core.netcdf import save_dataset
from ..fitted.model import FittedModel
from ..fitted.stored import to_dataset
from ..read.model_file import MODEL_FORMAT, seal


def write_model_file(path: Path, model: FittedModel) -> None:
    dataset = to_dataset(model)
    dataset = dataset.assign_attrs(format_version=MODEL_FORMAT, source=f"stpde {__version__}")
    for variable in dataset.variables.values():
        packs_well = variable.size > 1000 and variable.dtype.kind in "biu"  # floats hardly do
        variable.encoding = {"zlib": True, "complevel": 1} if packs_well else {}
    with staged_file(path) as staged:
        save_dataset(dataset, staged)
        with staged.open("r+b") as file:
            file.write(seal(file.read()))
