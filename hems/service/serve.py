"""The daemon's life under a service manager: signals, reloading, and the watchdog."""

import asyncio
import logging
import signal
from contextlib import AsyncExitStack
from pathlib import Path

from hems.clock import RealClock
from hems.devices.equipment import Equipment
from hems.devices.registry import bind_devices
from hems.errors import InputError
from hems.service import heap, last_good
from hems.service.daemon import Daemon
from hems.service.launch import launched
from hems.service.notify import Notifier
from hems.site.load import SiteFile

log = logging.getLogger(__name__)

_SITE_FILE = "site file"


async def serve(file: SiteFile, directory: Path, watch_only: bool, refused: InputError | None = None) -> int:
    """Until SIGTERM or Ctrl-C. SIGHUP reloads the site file. Returns the number of cycles.

    `refused` is why `file` is not the one on disk.
    """
    signals: asyncio.Queue[signal.Signals] = asyncio.Queue()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, signals.put_nowait, number)
    heap.share_one_heap()
    notifier, cycles = Notifier(), 0
    wanted: SiteFile | None = file
    earlier: Equipment | None = None
    while wanted is not None:
        async with AsyncExitStack() as stack:
            try:
                daemon = await stack.enter_async_context(
                    launched(wanted, directory, RealClock(), watch_only, earlier)
                )
                file = wanted
            except InputError as error:
                if wanted is file:
                    raise
                daemon = await stack.enter_async_context(
                    launched(file, directory, RealClock(), watch_only, earlier)
                )
                refused = error
            if refused is not None:
                _keep_the_old(daemon, refused)
            last_good.keep(file, directory)
            earlier, refused = daemon.equipment, None
            if cycles:
                heap.give_back()
            daemon.cycle.listeners.insert(0, lambda _: notifier.cycle_finished())
            wanted = await _next_file(file, daemon, signals, notifier)
            daemon.hands_over = wanted is not None and _writes_to(wanted) == _writes_to(file)
        cycles += daemon.cycle.count
    return cycles


async def _next_file(
    file: SiteFile, daemon: Daemon, signals: asyncio.Queue[signal.Signals], notifier: Notifier
) -> SiteFile | None:
    while await signals.get() == signal.SIGHUP:
        try:
            wanted = await asyncio.to_thread(last_good.checked, file.document.path)
        except InputError as error:
            _keep_the_old(daemon, error)
        else:
            log.info("Reloading %s", file.document.path)
            notifier.reloading()
            return wanted
    notifier.stopping()
    return None


def _keep_the_old(daemon: Daemon, error: InputError) -> None:
    log.error("The site file is refused, and the old one stays in force: %s", error)
    daemon.health.told[_SITE_FILE] = f"is refused, and the old one stays in force: {error}"


def _writes_to(file: SiteFile) -> object:
    controlled = (one for one in bind_devices(file) if one.controlled)
    broker = file.site.mqtt and (file.site.mqtt.host, file.site.mqtt.port)
    devices = [(one.part.name, one.spec.name, one.options.model_dump()) for one in controlled]
    return file.site.control.watch_only, broker, devices
