"""`init`, `serve` and `deploy`."""

import json
from contextlib import ExitStack, suppress
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from omegawatch.cli.analysis_options import Analysing
from omegawatch.cli.console import progress_display, say
from omegawatch.cli.options import HomeOption
from omegawatch.cli.prefect_options import EmbeddedOption, show_server
from omegawatch.cli.product_options import DEFAULT_CONFIG, Choosing
from omegawatch.cli.reading_options import Reading
from omegawatch.errors import InputError, ServiceError

CronOption = Annotated[
    str | None, typer.Option(metavar="EXPR", help="When to run (default: from the release day).")
]
RUNNER_GRACE_SECONDS = 20


def init(
    preset: Annotated[
        str, typer.Option(metavar="NAME", help="sample, ncep-r1, era5 or core.")
    ] = "sample",
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Where to write it.")
    ] = DEFAULT_CONFIG,
) -> None:
    """Write a commented configuration to start from."""
    from omegawatch.config.request import starter_text
    from omegawatch.state.files import write_atomically

    if output.exists():
        raise InputError(f"{output} exists already; move it away, or name another with --output")
    write_atomically(output, starter_text(preset))
    option = "" if output == DEFAULT_CONFIG else f" --config {output}"
    say(
        f"Wrote {output}. Edit it, then try it with `omegawatch check{option}` and "
        f"start it with `omegawatch run{option}`."
    )


def serve(
    choosing: Choosing,
    reading: Reading,
    analysing: Analysing,
    cron: CronOption = None,
    embedded: EmbeddedOption = False,
    home: HomeOption = None,
) -> None:
    """Run products on their schedule on this machine, until Ctrl-C."""
    from omegawatch.runtime import prefect_choice, prefect_server
    from omegawatch.runtime.processes import python_child
    from omegawatch.state.home import Home

    requests = choosing.requests(reading, analysing)
    found = Home.at(home).create()
    with ExitStack() as stack:
        with progress_display() as progress:
            progress("Starting Prefect", 0, None)
            server = prefect_choice.choose_server(embedded=embedded)
            show_server(server)
            if server.api:
                prefect_choice.require_access(server)
            else:
                own = prefect_server.embedded_server(found, progress, lasting=True)
                say(f"Prefect: {stack.enter_context(own)}")
        from omegawatch.flows.scheduling import describe_schedule

        for request in requests:
            say(describe_schedule(request.load(), cron))
        plan = {"requests": [one.model_dump() for one in requests], "home": str(found.root)}
        # In a child, so that the flow runs it starts end with it even if we are killed.
        arguments = ["-m", "omegawatch.flows.scheduling", json.dumps(plan | {"cron": cron})]
        runner = stack.enter_context(python_child(arguments, grace=RUNNER_GRACE_SECONDS))
        say("Ctrl-C stops it.", "dim")
        with suppress(KeyboardInterrupt):
            runner.wait()
            raise ServiceError("the scheduler stopped; its last messages are above")


def deploy(
    choosing: Choosing,
    reading: Reading,
    analysing: Analysing,
    pool: Annotated[
        str, typer.Option(metavar="NAME", help="The work pool; created if need be.")
    ] = "omegawatch",
    cron: CronOption = None,
    as_yaml: Annotated[
        bool, typer.Option("--yaml", help="Only print prefect.yaml, for `prefect deploy`.")
    ] = False,
    home: HomeOption = None,
) -> None:
    """Put each product's monthly run and backfill on a Prefect work pool."""
    from omegawatch.runtime import prefect_choice, prefect_server
    from omegawatch.state.home import Home

    if as_yaml:
        print(
            resources.files("omegawatch.deployments").joinpath("prefect.yaml").read_text(), end=""
        )
        return
    requests = choosing.requests(reading, analysing)
    found = Home.at(home)
    prefect_server.quieten()
    server = prefect_choice.configured_server()
    if not server.api:
        raise InputError(
            "deploy needs a Prefect server: set PREFECT_API_URL or a Prefect profile, "
            "or use `omegawatch serve` on one machine"
        )
    show_server(server)
    prefect_choice.require_access(server)
    from omegawatch.flows.scheduling import deploy_to_pool, describe_schedule

    for request in requests:
        schedule = describe_schedule(request.load(), cron)
        with prefect_server.prefect_errors(found):
            names = deploy_to_pool(request, str(found.root), cron, pool)
        say(f"Deployed {' and '.join(names)}.\n{schedule}")
    say(f"Start a worker with `prefect worker start --pool {pool}`.")
