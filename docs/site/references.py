"""Reference pages, from the code. Each public function fills ``<!-- generated: ITS_NAME -->``."""

import html
import inspect
import pkgutil
from importlib import import_module

import typer

import lwcube
from lwcube._cli import make_app
from lwcube._inputs.availability import availability
from lwcube._settings.recipes import shipped_recipes
from lwcube.plugin import SwathReader, _hooks
from lwcube.plugin._registry import installed


def api():
    functions = [name for name in lwcube.__all__ if inspect.isfunction(getattr(lwcube, name))]
    for name in [*functions, *(name for name in lwcube.__all__ if name not in functions)]:
        yield f"::: lwcube.{name}\n"
    for kind in ("Dataset", "DataArray"):
        yield f"::: lwcube._query.accessor.{kind}Accessor\n    options:"
        yield f"      heading: {kind}.lwcube\n      toc_label: {kind}.lwcube"
        yield "      inherited_members: true\n"


def modules():
    for name in _public_modules(lwcube):
        yield f"::: {name}\n"


def _public_modules(package):
    for found in pkgutil.iter_modules(package.__path__):
        if not found.name.startswith("_"):
            module = import_module(f"{package.__name__}.{found.name}")
            if hasattr(module, "__all__"):
                yield module.__name__
            if found.ispkg:
                yield from _public_modules(module)


def commands():
    root = typer.main.get_command(make_app())
    yield from _subcommands(root, root.context_class(root, info_name="lwcube"), "##")


def _subcommands(group, parent, level):
    for name in group.list_commands(parent):
        command = group.get_command(parent, name)
        context = command.context_class(command, parent, name, terminal_width=92)
        yield f"{level} {context.command_path}\n\n```text\n{command.get_help(context)}\n```\n"
        if hasattr(command, "list_commands"):
            yield from _subcommands(command, context, level + "#")


def fields():
    yield from _table(
        ["Field", "Meaning", "Units", "Valid range", "CF standard name"],
        [
            [
                f"`{field.name}`",
                field.long_name,
                field.units,
                "{:g} to {:g}".format(*field.valid_range),
                field.standard_name or "",
            ]
            for field in installed().fields.values()
        ],
    )


def algorithms():
    for name, algorithm in installed().algorithms.items():
        yield f"## {name}\n\n{algorithm.summary}. Revision {algorithm.revision}.\n"
        yield from (f"- {paper}" for paper in algorithm.reference.splitlines())
        yield ""
        yield from _table(
            ["`--set`", "Default", "Meaning"],
            [
                [f"`{key}`", _default(option), option.description or ""]
                for key, option in algorithm.options.model_fields.items()
            ],
        )
        yield from _table(
            ["Value", "`quality_flag`", "Meaning"],
            [
                [1 << bit, f"`{flag}`", algorithm.flag_notes.get(flag, "")]
                for bit, flag in enumerate(algorithm.flags)
            ],
        )


def products():
    for name, algorithm in installed().algorithms.items():
        yield f"### {name}\n"
        yield from _table(
            ["Instrument", "Needs", "Also uses"],
            [
                [instrument, route.needs, ", ".join(route.also)]
                for instrument, routes in availability(algorithm).items()
                for route in routes
            ],
        )


def readers():
    for reader in installed().readers.values():
        yield _described(reader)
        swath = isinstance(reader, SwathReader)
        supplied = reader.products(reader.instruments[0]) if swath else reader.products
        rows = [[name, ", ".join(f"`{f}`" for f in sorted(supplied[name]))] for name in supplied]
        yield from _table(["Product", "Fields"], rows)


def station_formats():
    return map(_described, installed().station_formats.values())


def _described(plugin):
    return f"### {plugin.name}\n\n{plugin.summary}.\n\n{inspect.getdoc(plugin)}\n"


def recipes():
    for name, path in shipped_recipes().items():
        yield f"## {name}\n\n```yaml\n{path.read_text('utf-8')}```\n"


def hooks():
    specs = [spec for name, spec in vars(_hooks).items() if name.startswith("lwcube_")]
    rows = [[f"`{s.__name__}`", f"`{s.__annotations__['return']}`", s.__doc__] for s in specs]
    return _table(["Hook", "Returns", "Registers"], rows)


def _default(option):
    if option.is_required():
        return "required"
    value = option.get_default(call_default_factory=True)
    return "none" if value in (None, ()) else f"`{str(value).lower()}`"


def _table(headings, rows):
    for row in [headings, ["---"] * len(headings), *rows] * bool(rows):
        cells = (html.escape(str(cell), quote=False).replace("|", "\\|") for cell in row)
        yield f"| {' | '.join(cells)} |"
    yield ""
