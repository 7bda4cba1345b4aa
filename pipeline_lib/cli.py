"""The `detectflow` command. Each subcommand imports only what it needs, to start quickly."""

import sys
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

import typer

from pipeline_lib import __version__
from pipeline_lib.engine.caches import place_compiled_code
from pipeline_lib.engine.environment import collect_garbage_seldom, limit_libraries
from pipeline_lib.engine.shipped import shipped
from pipeline_lib.errors import InputError, system_remedy

app = typer.Typer(
    add_completion=False,
    epilog=f"\b\nThe manual is in {shipped('docs')}",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"detectflow {__version__}")
        raise typer.Exit


@app.callback()
def _detectflow(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Wildlife survey estimates that allow for the species and animals that observers missed."""
    if context.invoked_subcommand != "run":  # a run has its analysis folder
        place_compiled_code()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    files: Annotated[
        list[Path] | None,
        typer.Option(
            "--from", metavar="PATH", help="Your survey's file or folder; may be repeated."
        ),
    ] = None,
    design: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="How the survey was done: yearly_counts, repeat_visits, distance, removal, "
            "double_observer, cameras, species_lists or captures.",
        ),
    ] = None,
    gallery: Annotated[
        bool, typer.Option("--gallery", help="Write the config that shows every method.")
    ] = False,
) -> None:
    """Make an analysis folder with a commented config.yaml, for your files or simulated data.

    In a terminal, it asks what your files leave open.
    """
    from pipeline_lib.guide.new_folder import create, create_for

    if files and gallery:
        raise InputError("the gallery is of simulated data.", "Give --from or --gallery, not both.")
    if design and not files:
        raise InputError("a design is that of your own files.", "Give them with --from.")
    if files:
        from pipeline_lib.guide.terminal import Terminal

        user = Terminal() if sys.stdin.isatty() and sys.stdout.isatty() else None
        print(create_for(folder, files, design, user))
        return
    create(folder, gallery)
    print(f"Made {folder}. In that folder, `detectflow run` analyses the simulated example.")


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def run(context: typer.Context) -> None:
    """Run the analysis in config.yaml, redoing only what has changed.

    Takes Snakemake's options and targets, such as --cores 2, --dry-run, --configfile FILE or
    results/tables/richness.parquet.
    """
    from pipeline_lib.engine import command as runner

    if not runner.run(context.args):
        raise typer.Exit(1)


@app.command()
def check(
    configfile: Annotated[Path, typer.Option(help="The config.")] = Path("config.yaml"),
) -> None:
    """Check the config and the raw files, and say what was read, without estimating."""
    from pipeline_lib.config.load import load_config
    from pipeline_lib.guide.check.describe import describe

    for line in describe(load_config([configfile])):
        print(line)


@app.command()
def fetch(
    release: Annotated[
        int | None, typer.Option(metavar="YEAR", help="By default, the newest known release.")
    ] = None,
    stops: Annotated[bool, typer.Option("--stops", help="Add the 50-stop files.")] = False,
) -> None:
    """Download a release of the Breeding Bird Survey from ScienceBase into raw/."""
    from pipeline_lib.engine.progress import download_progress
    from pipeline_lib.ingest.bbs.fetch import fetch as download

    with download_progress() as progress:
        folder = download(release, Path("raw"), progress=progress, stops=stops)
    print(f"Downloaded. To analyse it, set `path: {folder}` under `source` in config.yaml.")
    print(f"If there is no config.yaml yet, `detectflow init . --from {folder}` writes one.")


@app.command()
def capture(file: Path) -> None:
    """Run a CAPTURE input deck and print its results."""
    from pipeline_lib.methods.closed_models.deck import run_deck

    print(run_deck(file))


def main() -> None:
    limit_libraries(1)
    collect_garbage_seldom()
    if isinstance(sys.stdout, TextIOWrapper):  # a terminal that lacks a letter of a site's name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        remedy = system_remedy(error) or "Check the path and its permissions."
        sys.exit(f"Error: {InputError(f'{error.strerror or error}.', remedy, error.filename)}")
