"""``lwcube train``: a subcommand for each algorithm that supplies a trainer."""

from typing import Any

import typer
from typer.core import TyperGroup


class _Trainers(TyperGroup):
    """Loads plugins only once ``train`` itself is run, which keeps ``lwcube --help`` quick."""

    def list_commands(self, ctx: Any) -> list[str]:
        from lwcube._train import trainable

        return list(trainable())

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        from lwcube._train import find_trainer

        app = typer.Typer(add_completion=False, rich_markup_mode=None)
        app.command(cmd_name)(find_trainer(cmd_name))
        return typer.main.get_command(app)


command = typer.Typer(
    cls=_Trainers, no_args_is_help=True, help="Fit an algorithm's model and save it as a file."
)
