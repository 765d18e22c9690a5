"""The built-in plugins use only what a stranger's plugin could."""

import ast
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[1]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module or "", alias.name) for alias in node.names)


def is_public(module, name):
    if "._" in f"{module}.{name}".removesuffix(".__version__"):
        return False
    imported = import_module(module)
    if name in (None, "__version__", *getattr(imported, "__all__", ())):
        return True
    return hasattr(imported, "__path__") and bool(import_module(f"{module}.{name}"))


def test_plugins_import_only_public_names_and_not_each_other():
    packages = [*ROOT.glob("readers/lwcube_*"), *ROOT.glob("plugins/lwcube_*")]
    assert len(packages) == 9
    trespasses = [
        f"{path.relative_to(ROOT)}: {module} {name}"
        for package in packages
        for path in package.rglob("*.py")
        for module, name in imports(path)
        if (top := module.partition(".")[0]).startswith("lwcube") and top != package.name
        if top != "lwcube" or not is_public(module, name)
    ]
    assert trespasses == []
