"""The arguments that the studies share."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hems.errors import InputError

if TYPE_CHECKING:
    from hems.site.schema import Site
    from hems.site.tariff import Tariff

OptionalSite = Annotated[
    Path | None,
    typer.Argument(metavar="[SITE]", help="The site file. Without one, an example runs.", show_default=False),
]
StrategyOption = Annotated[str, typer.Option(help="rule, pairs, plan or perfect, as in `hems backtest`.")]
_DATA_ENDINGS = (".csv", ".gz", ".xlsx", ".xls", ".tsv", ".txt")


def site_or_example(path: Path | None) -> "Site":
    from hems.site.load import load_site
    from hems_sim.studies.generated import electric_site

    if path is not None and (path.suffix.lower() in _DATA_ENDINGS or path.is_dir()):
        raise InputError(f"{path}: is data, but the site file comes first. `hems init` writes one.")
    return electric_site() if path is None else load_site(path)


def tariff_of(site: "Site", place: object) -> "Tariff":
    if site.tariff is None:
        raise InputError(f"{place}: has no tariff. Add a 'tariff:' section.")
    return site.tariff


def read_tariff(path: Path, beside: "Tariff") -> "Tariff":
    """The `tariff:` section of a site file, or of a file that holds nothing else."""
    from hems.site.document import Document
    from hems.site.tariff import Tariff

    document = Document(path)
    if not document.data.get("tariff"):
        raise InputError(f"{path}: has no tariff. Add a 'tariff:' section.")
    tariff = document.validate(Tariff, document.data["tariff"], ("tariff",))
    if tariff.currency != beside.currency:
        raise document.error(
            [(("tariff", "currency"), f"is not the site's {beside.currency}. Use the same.")]
        )
    return tariff


def amounts(text: str, option: str, most: float) -> list[float]:
    try:
        found = sorted({float(part) for part in text.split(",")})
    except ValueError:
        found = [math.nan]
    if not all(0 <= one <= most for one in found):
        raise InputError(
            f"{option}: {text!r} is not a list of numbers from 0 to {most:g}. Write it like 0,2.5,5."
        )
    return found


def files_in(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the data files in it."""
    files = []
    for path in paths:
        inside = [one for one in sorted(path.glob("[!.]*")) if one.suffix.lower() in _DATA_ENDINGS]
        if path.is_dir() and not inside:
            raise InputError(f"{path}: holds no {', '.join(_DATA_ENDINGS)} file. Check the path.")
        files += inside if path.is_dir() else [path]
    return list({path.resolve(): path for path in files}.values())


def names_of(paths: Sequence[Path]) -> list[str]:
    """Short, where that tells them apart."""
    stems = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    counts = Counter(stems)
    return [stem if counts[stem] == 1 else str(path) for stem, path in zip(stems, paths, strict=True)]
