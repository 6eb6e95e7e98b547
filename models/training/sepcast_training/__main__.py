"""The command line: `python -m sepcast_training COMMAND`."""

import argparse
import logging
import math
import shutil
import subprocess
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from .data.dataset import data_files
from .ensemble.train import train_ensemble
from .learning import device
from .outlooks import cme, coming, course, daily, flare, flare_storm, region
from .outlooks.run import TrainingRun, score_table
from .protons.compare import ATTEMPTS, compare
from .protons.evaluate import evaluate
from .protons.settings import Settings
from .protons.train import train
from .report import markdown_table, write_tables
from .research import OUTLOOK_STUDIES, STATED_SIZES
from .research.torres import study as torres

OUTLOOKS = {"daily": daily, "cme": cme, "flare": flare, "region": region}
DAYS_AHEAD = {"course": course, "flare_storm": flare_storm, "coming": coming}
SHIPPED = Settings()
# For each command, the options that only protons take, with their defaults and meanings.
PROTON_OPTIONS: dict[str, dict[str, tuple[str | int, str]]] = {
    "train": {
        "name": ("gated-ensemble", "the name that forecasts carry"),
        "channels": (",".join(SHIPPED.channels), "the inputs"),
        "window": (SHIPPED.window, "steps of 5 minutes, 12 to 288"),
        "members": (SHIPPED.members, "the ensemble's size"),
        "steps": (SHIPPED.steps, "optimiser steps in each fit"),
    },
    "study": {"seeds": (3, "runs of each setting")},
}


def _program(name: str) -> Path:
    """Absolute, because a Path drops the `./` that tells a file from a name on PATH."""
    return Path(shutil.which(name) or name).absolute()


def _products(args: argparse.Namespace) -> Iterator[tuple[str, TrainingRun]]:
    products = args.product or ["protons"]
    for name, (default, _) in PROTON_OPTIONS[args.command].items():
        if "protons" not in products and getattr(args, name) != default:
            raise ValueError(f"--{name} is only for --product protons")
    for product in products:
        # Seeded anew, so that a product comes out the same alone as among the others.
        torch.manual_seed(args.seed)
        # As when each shipped bundle was trained, since flushing can change a sum.
        torch.set_flush_denormal(product == "protons")
        yield product, TrainingRun(args.sepcast, args.data, args.effort, args.years)


def _train(args: argparse.Namespace) -> None:
    if args.product and "protons" in args.product and len(args.product) > 1:
        raise ValueError("protons need their own --data and --out, so train them alone")
    for product, run in _products(args):
        if product == "protons":
            channels, steps = tuple(args.channels.split(",")), math.ceil(args.steps * args.effort)
            settings = Settings(channels, args.window, members=args.members, steps=steps)
            train(args.sepcast, data_files(args.data), settings, args.seed, args.name, args.out)
        else:
            trained = (OUTLOOKS | DAYS_AHEAD)[product].train(run)
            trained.write(args.out / product, product, args.seed)
            if trained.scores:
                print(f"## {product}\n\n{markdown_table(score_table(trained.scores))}", flush=True)


def _ensemble(args: argparse.Namespace) -> None:
    bundle = train_ensemble(args.sepcast, args.data, args.seed, args.effort, args.report)
    if args.out:
        shutil.copytree(bundle, args.out, dirs_exist_ok=True)
    print((args.report / "scores.md").read_text(), end="")


def _study(args: argparse.Namespace) -> None:
    for product, run in _products(args):
        args.out.mkdir(parents=True, exist_ok=True)
        if product == "protons":
            seeds = range(args.seed, args.seed + args.seeds)
            torres.study(args.sepcast, args.data, args.out, seeds, args.effort)
        else:
            write_tables(args.out / f"{product}.md", OUTLOOK_STUDIES[product].study(run))


def _stated_size(args: argparse.Namespace) -> None:
    torch.manual_seed(args.seed)
    args.out.mkdir(parents=True, exist_ok=True)
    tables = STATED_SIZES[args.product](TrainingRun(args.sepcast, args.data, args.effort))
    write_tables(args.out / f"{args.product}-stated-size.md", tables)


def _compare(args: argparse.Namespace) -> None:
    names = args.attempt or list(ATTEMPTS)
    print(markdown_table(compare(args.sepcast, data_files(args.data), names, args.seed)), end="")


def _evaluate(args: argparse.Namespace) -> None:
    evaluate(args.sepcast, args.data, args.bundle, args.out, args.scorer)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m sepcast_training")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(
        name: str, run: Callable[[argparse.Namespace], None], purpose: str, data: str
    ) -> Callable[..., argparse.Action]:
        options = commands.add_parser(name, help=purpose, description=purpose)
        options.set_defaults(run=run)
        options.add_argument("--sepcast", type=_program, required=True, help="the sepcast binary")
        options.add_argument("--data", type=Path, required=True, help=f"a folder of {data}")
        if name in ("train", "ensemble", "compare"):
            where = "where networks are fitted, such as cuda; default: cpu"
            options.add_argument("--device", default="cpu", help=where)
        return options.add_argument

    for name, run, purpose, out in (
        ("train", _train, "train and export bundles", "the proton bundle, or a bundle per outlook"),
        ("study", _study, "repeat the papers", "study.md, or a report per outlook"),
    ):
        option = command(name, run, purpose, "data, laid out as docs/training.md says")
        option("--out", type=Path, required=True, help=f"a folder for {out}")
        which = "repeatable; default: protons"
        more = DAYS_AHEAD if name == "train" else ["coming"]
        option("--product", action="append", choices=["protons", *OUTLOOKS, *more], help=which)
        option(
            "--years", type=Path, default=TrainingRun.years, help="for coming: ensemble's report"
        )
        option("--seed", type=int, default=0)
        option("--effort", type=float, default=1.0, help="scales the number of training steps")
        for flag, (default, meaning) in PROTON_OPTIONS[name].items():
            text = f"protons only: {meaning}; default: {default}"
            option(f"--{flag}", type=type(default), default=default, help=text)

    purpose = "train the shipped proton bundle, and score each year without it"
    option = command("ensemble", _ensemble, purpose, "data, laid out as docs/training.md says")
    option("--report", type=Path, required=True, help="a folder for scores.md and the years' files")
    option("--out", type=Path, help="a folder for the bundle that has seen every year")
    option("--seed", type=int, default=0)
    option("--effort", type=float, default=1.0, help="scales the training steps and the trees")

    purpose = "repeat a paper with a network of its own size"
    option = command(
        "stated-size", _stated_size, purpose, "data, laid out as docs/training.md says"
    )
    option("--product", choices=STATED_SIZES, required=True)
    option("--out", type=Path, required=True, help="a folder for the report")
    option("--seed", type=int, default=0)
    option("--effort", type=float, default=1.0, help="scales the training steps or epochs")

    option = command("compare", _compare, "cross-validate other recipes", "training files")
    option("--attempt", action="append", choices=ATTEMPTS, help="repeatable; default: all")
    option("--seed", type=int, default=0)

    option = command("evaluate", _evaluate, "score a bundle", "goes/test, goes-r and events")
    option("--bundle", type=Path, required=True)
    option("--out", type=Path, required=True, help="a folder for scores.md and the hindcasts")
    option("--scorer", type=Path, help="a script to run on each hindcast and its observations")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    args = build_parser().parse_args(arguments)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    # The networks are too small to gain from threads, and one thread repeats its sums exactly.
    torch.set_num_threads(1)
    threadpool_limits(1)
    torch.set_flush_denormal(True)
    try:
        device.choose(getattr(args, "device", "cpu"))
        args.run(args)
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"{args.command}: {error}") from error


if __name__ == "__main__":
    main()
