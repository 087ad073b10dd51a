"""Photographs the demo's page: the README's picture, or with --all every view in both themes and sizes."""

import argparse
import os
import re
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

SIZES = {"phone": {"width": 390, "height": 844}, "desktop": {"width": 1280, "height": 960}}


def opened(browser: Browser, address: str, view: str, size: str, theme: str) -> Page:
    page = browser.new_page(viewport=SIZES[size], color_scheme=theme, reduced_motion="reduce", locale="en-GB")
    page.on("console", lambda message: print(message.text, file=sys.stderr))
    page.on("pageerror", lambda error: print(error, file=sys.stderr))
    page.goto(f"{address}/#{view}")
    ready = {"now": ".bars", "plan": "text=Flexibility", "history": ".main-svg", "system": ".notes li"}
    page.wait_for_selector(f"#{view}-view >> {ready[view]}", timeout=120_000)
    page.wait_for_timeout(2500)
    return page


def photograph_all(browser: Browser, address: str, directory: Path) -> None:
    for view, size, theme in product(("now", "plan", "history", "system"), SIZES, ("light", "dark")):
        page = opened(browser, address, view, size, theme)
        if view == "history" and theme == "dark":
            page.get_by_label("Month").check()
            page.wait_for_timeout(2500)
        page.screenshot(path=directory / f"{view}-{size}-{theme}.png", full_page=True)
        page.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path, metavar="DIRECTORY")
    parser.add_argument("--start", default="2025-05-13T12:00")
    options = parser.parse_args()
    command = [
        sys.executable,
        "-m",
        "hems",
        "demo",
        "--speed",
        "10" if options.all else "60",
        "--start",
        options.start,
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as demo:
        try:
            address = next(found[0] for line in demo.stderr if (found := re.search(r"http://\S+", line)))
            subprocess.Popen(["cat"], stdin=demo.stderr, stdout=subprocess.DEVNULL)
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"), chromium_sandbox=os.geteuid() != 0
                )
                if options.all:
                    photograph_all(browser, address, options.all)
                else:
                    page = opened(browser, address, "now", "desktop", "light")
                    page.wait_for_timeout(25_000)  # for the loads to start
                    page.screenshot(path=Path(__file__).parents[1] / "docs/page.png")
        finally:
            demo.terminate()


if __name__ == "__main__":
    main()
