"""The `fireuq` command. It is a thin layer: each file of `commands` calls the Python API and shows the result."""

import gc
import os
import pkgutil
import sys
from contextlib import suppress
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .. import registry
from . import commands, shared

_FIRST = (
    "list",
    "init",
    "run",
    "compare",
    "eval",
    "sensitivity",
    "reliability",
    "update",
    "calibrate",
    "runs",
    "report",
)


class _Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands and args[0] in registry.bundled_studies():
            ctx.fail(f"{args[0]} is a study, not a command; try: fireuq run {args[0]}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr, flush=True)
            if shared.OWN_PROCESS:
                with suppress(OSError):
                    sys.stdout.flush()
                os._exit(130)  # Python would first wait for every thread to finish its work.
            raise typer.Exit(130) from None


app = typer.Typer(
    cls=_Commands,
    name="fireuq",
    help="Probabilistic structural fire engineering. STUDY is a study file, or the name of a bundled study.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"fireuq {version('fireuq')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The options that come before a command."""


_names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
for _name in sorted(_names, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST)):
    app.command(_name)(import_module(f".{_name}", commands.__name__).command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # Not every console has m² or β.
    shared.OWN_PROCESS = True
    gc.set_threshold(200_000)  # Collecting after every 700 objects takes a fifth of the time that imports do.
    try:
        app()
    finally:
        gc.freeze()  # spares the last, full collection
