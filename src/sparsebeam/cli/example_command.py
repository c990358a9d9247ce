"""`sparsebeam example`: a commented specification to start from."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from sparsebeam.cli.console import say
from sparsebeam.model.basics.atomic import write_atomic
from sparsebeam.model.basics.errors import InputError, suggest
from sparsebeam.studies.examples import examples, files_of_example, headline


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="writes NAME.toml here; without it, lists the names")


def run(args: Namespace) -> int:
    texts = examples()
    if args.name is None:
        width = max(map(len, texts))
        for name, text in texts.items():
            say(f"{name:<{width}}  {headline(text)}")
        return 0
    name = args.name.removesuffix(".toml")
    if name not in texts:
        raise InputError(f"there is no example {name!r}; {suggest(name, texts)}")
    target = Path(f"{name}.toml")
    files = {target: texts[name]} | {Path(own): kept.read_text("utf-8") for own, kept in files_of_example(name).items()}
    for path in files:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} already exists; move it, or run this in another folder")
    for path, text in files.items():
        write_atomic(path, text)
    say(f"Wrote {' and '.join(map(str, files))}. Next: sparsebeam design {target}")
    return 0
