"""`hems drivers`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hems.cli.common import JsonOption, print_json, show, table
from hems.errors import InputError, suggest

if TYPE_CHECKING:
    from hems.devices.driver import DriverSpec

_NO_HARDWARE = "None was tried on hardware."
_PAGE_HEAD = f"""# Devices

<!-- Made by `make generated` from the drivers' profiles. Change those, not this page. -->

Each product is tested against what its entry says. **{_NO_HARDWARE}**
Start watch-only, and use `hems check --connect`.
[Connecting devices](connecting.md) has the keys that drivers share, and how to write a profile of your own.
`hems drivers NAME` lists a driver's keys.
"""


def drivers(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A driver, or your own profile's file, to see in full."),
    ] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the manual's page of devices.")] = False,
    as_json: JsonOption = False,
) -> None:
    """List the products, what hems can do with each, and what each does when the controller dies."""
    from hems.devices.registry import installed_drivers

    installed = installed_drivers()
    if name is not None and name not in installed:
        raise InputError(f"There is no driver {name!r}. {suggest(name, sorted(installed))}")
    specs = [installed[one] for one in ([name] if name else sorted(installed))]
    if as_json:
        print_json({"drivers": [_document(spec) for spec in specs]})
    elif markdown:
        print("\n".join(_page(specs)))
    elif name is None:
        rows = (
            (one.name, one.summary, _kinds(one.reads), _kinds(one.controls), one.failsafe) for one in specs
        )
        show(table(("Driver", "Product", "Reads", "Controls", "If the controller dies"), rows))
        show(f"{_NO_HARDWARE} `hems drivers NAME` shows a driver's caveats and keys.")
    else:
        keys = _document(specs[0])["keys"]
        rows_of_keys = ((key, one["default"], one["meaning"]) for key, one in keys.items())
        show(f"{specs[0].name}: {specs[0].summary}", "", *_facts(specs[0]))
        show(table(("Key", "Default", "Meaning"), rows_of_keys))


def _kinds(kinds: Any) -> str:
    from hems.site.schema import KINDS

    return "any" if set(kinds) == set(KINDS) else ", ".join(kind for kind in KINDS if kind in kinds)


def _document(spec: "DriverSpec[Any]") -> dict[str, Any]:
    defaults = spec.options.product_defaults()
    keys = {
        key: {
            "default": "required" if field.is_required() else _spelt(defaults.get(key, field.default)),
            "meaning": field.description or "",
        }
        for key, field in spec.options.model_fields.items()
    }
    return {
        "name": spec.name,
        "summary": spec.summary,
        "reads": list(spec.reads),
        "controls": list(spec.controls),
        "failsafe": spec.failsafe or None,
        "caveats": list(spec.caveats),
        "tested": spec.tested or None,
        "keys": keys,
    }


def _spelt(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else "" if value in (None, {}) else str(value)


def _facts(spec: "DriverSpec[Any]") -> Iterator[str]:
    controls = f"Controls: {_kinds(spec.controls)}." if spec.controls else "It is only read."
    yield f"- Reads: {_kinds(spec.reads)}. {controls}"
    if spec.failsafe:
        yield f"- If the controller dies: {spec.failsafe}."
    yield from (f"- {caveat}" for caveat in spec.caveats)
    if spec.tested:
        yield f"- Tested against: {spec.tested[0].lower()}{spec.tested[1:]}. Not tried on hardware."


def _page(specs: "Sequence[DriverSpec[Any]]") -> Iterator[str]:
    yield _PAGE_HEAD
    yield "| Driver | Product | Reads | Controls |\n|---|---|---|---|"
    for spec in specs:
        cells = (f"[`{spec.name}`](#{spec.name})", spec.summary, _kinds(spec.reads), _kinds(spec.controls))
        yield f"| {' | '.join(cells)} |"
    for spec in specs:
        yield f"\n## {spec.name}\n\n{spec.summary}.\n"
        yield from _facts(spec)
