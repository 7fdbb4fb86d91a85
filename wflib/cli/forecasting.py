"""Commands that make, score and audit forecasts."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from wflib.cli.options import MODEL_HELP, Data, Parameters, Quantiles
from wflib.cli.pairs import parse_value, split_pairs
from wflib.errors import InputError

if TYPE_CHECKING:
    from wflib.data import Forecast
    from wflib.models import Forecaster

LEADS_HELP = "Hours unless they carry a unit: 1-48, 1,3,6 or 30min-2h."


def models() -> None:
    """List the registered models: one name a line when piped."""
    from wflib.models.names import APPROACHES, MODELS

    if not sys.stdout.isatty():
        print("\n".join(MODELS))
        return
    from rich.console import Console
    from rich.table import Table

    table = Table("model", "needs weather", "what it is", box=None)
    for name, entry in MODELS.items():
        table.add_row(name, "yes" if entry.needs_weather else "", entry.summary)
    Console().print(table)
    print(f"\nApproaches that wrap them: {', '.join(APPROACHES)}.")


def backtest(
    data: Data,
    model: Annotated[str, Option(metavar="M", help=MODEL_HELP)],
    train_until: Annotated[str, Option(metavar="T", help="Train on what is known then (UTC).")],
    leads: Annotated[str, Option(help=LEADS_HELP)],
    out: Annotated[Path, Option(metavar="FILE", help="The CSV to write.")],
    test_until: Annotated[str | None, Option(metavar="T", help="Origins stay before this.")] = None,
    every: Annotated[str | None, Option(help="Time between origins. Default: a step.")] = None,
    refit: Annotated[str | None, Option(help="Fit again this often, such as 30d.")] = None,
    window: Annotated[str | None, Option(help="Train on only this much, such as 365d.")] = None,
    quantiles: Quantiles = None,
    parameter: Parameters = None,
) -> None:
    """Write every forecast that a model would have made over a test period."""
    from wflib.evaluate.backtesting import Plan
    from wflib.io import load, write_forecast

    forecaster = _model(model, parameter)
    dataset = load(data)
    _refuse_input_file(out, data)
    plan = Plan.of(
        forecaster, dataset, train_until, leads, test_until, every, refit, window, quantiles
    )
    gave_some: dict[str, bool] = {}

    def watched(piece: "Forecast") -> "Forecast":
        for site, any_value in piece.power.notnull().any(("origin", "lead")).to_series().items():
            gave_some[site] = gave_some.get(site, False) or any_value
        return piece

    write_forecast(map(watched, plan.run()), out)
    if getattr(forecaster, "members", 0):
        print("Note: a CSV holds no scenarios. wflib.backtest, in Python, returns them.")
    if empty := [site for site, some in gave_some.items() if not some]:
        print(f"Note: no forecast for {', '.join(empty)}, for want of history or weather.")
    wrote = f"Wrote {out}: {len(plan.origins):,} origins, {len(plan.leads):,} leads."
    print(f"{wrote} {dataset.provenance.caveat}".strip())


def score(
    forecasts: Annotated[Path, Argument(help="A CSV that `wflib backtest` wrote, or one like it.")],
    data: Data,
    against: Annotated[Path | None, Option(metavar="FILE", help="A reference forecast.")] = None,
) -> None:
    """Score forecasts by lead and by site, and against a reference on the same cases."""
    from wflib import evaluate
    from wflib.cli.report import quantile_report, score_report
    from wflib.io import load, read_forecast

    paths = [forecasts] if against is None else [forecasts, against]
    read = [read_forecast(path) for path in paths]
    names = [forecast.model for forecast in read]
    if len(set(names)) < len(names):
        names = [f"{names[0]} in {forecasts}", f"the reference in {against}"]
    dataset = load(data)
    for path, forecast in zip(paths, read, strict=True):
        if forecast.provenance.dataset not in ("", dataset.name):
            made_on = forecast.provenance.dataset
            print(f"Note: {path} was made on {made_on}, not {dataset.name}.", file=sys.stderr)
    named = dict(zip(names, read, strict=True))
    print(score_report(evaluate.score(named, dataset)))
    if report := quantile_report(named, dataset):
        print(f"\n{report}")


def audit(
    data: Data,
    model: Annotated[str | None, Option(metavar="M", help=f"{MODEL_HELP} Default: all.")] = None,
    leads: Annotated[str | None, Option(help=LEADS_HELP)] = None,
    train_until: Annotated[str | None, Option(metavar="T", help="The training cut.")] = None,
    quantiles: Quantiles = None,
    parameter: Parameters = None,
) -> None:
    """Check that models use only what was known. The status is 1 if one looks ahead."""
    from wflib import evaluate
    from wflib.io import load
    from wflib.models.names import MODELS

    if parameter and model is None:
        raise InputError("-p sets one model's parameters. Name it with --model.")
    forecasters = {name: _model(name, parameter) for name in ([model] if model else MODELS)}
    dataset = load(data)
    passed = True
    for name, forecaster in forecasters.items():
        if model is None and forecaster.needs_weather and dataset.weather is None:
            print(f"{name} was skipped: it needs weather.")
            continue
        found = evaluate.audit(
            forecaster, dataset, leads=leads, train_until=train_until, quantiles=quantiles
        )
        print(found, flush=True)
        passed &= found.passed
    raise Exit(int(not passed))


def _model(spec: str, pairs: list[str] | None) -> "Forecaster":
    from wflib.models.registry import resolve_model

    if ":" in spec:
        sys.path.append(str(Path.cwd()))
    values = {name: parse_value(text) for name, text in split_pairs(pairs or []).items()}
    return resolve_model(spec, values)


def _refuse_input_file(out: Path, data: str) -> None:
    inputs = [Path(data, f"{name}.csv") for name in ("power", "sites", "weather", "prices")]
    if out.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{out} is one of the dataset's own files. Choose another --out.")
