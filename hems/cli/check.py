"""`hems check`."""

from typing import Any

from hems.cli.common import JsonOption, SiteArgument, print_json, show, table


def check(site: SiteArgument, as_json: JsonOption = False) -> None:
    """Check a site file, and say what hems would read and control."""
    from hems.devices.registry import bind_devices
    from hems.devices.review import review
    from hems.site.load import load_site_file

    file = load_site_file(site)
    bindings = bind_devices(file)
    parts: dict[str, dict[str, Any]] = {
        part.name: {
            "kind": part.kind,
            "drivers": [binding.spec.name for binding in bindings if binding.part is part],
            "controlled": any(binding.controlled for binding in bindings if binding.part is part),
        }
        for part in file.site.parts
    }
    warnings = list(review(file.site, bindings))
    if as_json:
        print_json({"ok": True, "site": file.site.site.id, "parts": parts, "warnings": warnings})
        return
    rows = (
        (name, part["kind"], ", ".join(part["drivers"]) or "none", "yes" if part["controlled"] else "no")
        for name, part in parts.items()
    )
    show(f"{site} is valid.", table(("Name", "Kind", "Drivers", "Controlled"), rows))
    show(*(f"Note: {warning}" for warning in warnings))
