"""A DS18B20, as the kernel shows it."""

from pathlib import Path


def show_temperature(folder: Path, celsius: float | None, crc_ok: bool = True) -> None:
    """None is a conversion that lost its power."""
    sixteenths = 85 * 16 if celsius is None else round(celsius * 16)
    remain = 0x0C if celsius is None else 0x10 - (sixteenths & 0x0F)
    scratchpad = sixteenths.to_bytes(2, "little", signed=True) + bytes(
        [0x4B, 0x46, 0x7F, 0xFF, remain, 0x10, 0x5A]
    )
    octets = scratchpad.hex(" ")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "w1_slave").write_text(
        f"{octets} : crc=5a {'YES' if crc_ok else 'NO'}\n{octets} t={int(sixteenths * 62.5)}\n"
    )
