import pytest

from hems.devices.registry import bind_devices
from hems.errors import InputError
from hems.site.load import load_site_file

SITE = """
site: {id: home, timezone: UTC, latitude: 50, longitude: 10}
grid: {phases: 3, fuse_a: 25, meter: {driver: sdm630, serial: /dev/ttyS0}}
chargers:
  - name: car
    device: {driver: box.yaml, host: box.invalid}
"""
PROFILE = """\
summary: A wallbox
failsafe: It stops after a minute
modbus: {unit: 7}
defaults: {port: 1502}
roles:
  - kinds: [charger]
    points:
      plugged: {address: 1}
    control:
      refresh_s: 20
      apply:
        - {address: 2, value: current_a, when: [charge], repeat: refresh}
"""


def bound(directory, site=SITE, profile=PROFILE):
    (directory / "site.yaml").write_text(site)
    (directory / "box.yaml").write_text(profile)
    return bind_devices(load_site_file(directory / "site.yaml"))


def test_owners_profile_is_found_beside_the_site_file(tmp_path):
    binding = bound(tmp_path)[1]
    assert (binding.spec.name, binding.controlled, binding.options.port) == ("box", True, 1502)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (
            "plugged",
            "pluged",
            "box.yaml, line 8: roles[0].points.pluged: is no reading of a charger. Did you mean 'plugged'?",
        ),
        (
            "current_a",
            "current",
            "line 12: roles[0].control.apply[0].value: 'current' is unknown here. Did you mean",
        ),
        ("[charge]", "[raised]", "'raised' is unknown here. Use one of: charge, pause"),
        ("address: 1", "topic: a", "line 8: roles[0].points.plugged: has no address"),
        ("address: 1", "address: 65535, type: f32", "runs past the last register"),
        ("failsafe", "tested", "failsafe: is missing"),
        ("port: 1502", "prot: 1502", "line 4: defaults.prot: unknown key. Did you mean 'port'?"),
        ("repeat: refresh", "repeat: always, stored: true", "would wear out a stored register"),
    ],
)
def test_mistake_in_a_profile_is_named(right, wrong, message, tmp_path):
    with pytest.raises(InputError) as error:
        bound(tmp_path, profile=PROFILE.replace(right, wrong))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("box.yaml", "other.yaml", "other.yaml"),
        ("box.invalid", "'box.invalid:502'", "Give a port under 'port'"),
        (
            "box.yaml, host: box.invalid",
            "heidelberg, serial: /dev/ttyS0",
            "at 19200 8E1, but grid uses it at 9600 8N1",
        ),
        ("name: car", "name: car\n    switches_phases: true", "cannot switch phases"),
        ("sdm630", "box.yaml", "cannot read a grid. Add a role"),
    ],
)
def test_mistake_in_its_use_is_named(right, wrong, message, tmp_path):
    with pytest.raises(InputError) as error:
        bound(tmp_path, site=SITE.replace(right, wrong))
    assert message in str(error.value)
