from ._build.api import build as build
from ._build.api import prune as prune
from ._build.report import BuildReport as BuildReport
from ._cube.info import info as info
from ._cube.verify import verify as verify
from ._demo import demo as demo
from ._evaluate.compare.compare import compare as compare
from ._evaluate.validate.validate import validate as validate
from ._fetch import fetch as fetch
from ._inputs.swaths import swaths as swaths
from ._outputs.catalog.catalog import catalog as catalog
from ._outputs.export.export import export as export
from ._outputs.extract import extract as extract
from ._outputs.plot import plot as plot
from ._query.opening import open as open
from ._scaffold import new_plugin as new_plugin
from ._support.errors import CubeError as CubeError
from ._support.errors import InputError as InputError
from ._support.errors import LwcubeError as LwcubeError
from ._support.errors import UsageError as UsageError
from ._train import train as train
from .plugin._registry import plugins as plugins

__version__: str
