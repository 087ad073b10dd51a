"""How home automation reaches the daemon."""

from typing import Self

from pydantic import SecretStr, model_validator

from hems.site.base import KeyProblem, Port, Section, SitePath


class Mqtt(Section):
    host: str = "127.0.0.1"
    """The broker."""
    port: Port = 1883
    """The broker's port."""
    username: str | None = None
    """For a broker that asks for one."""
    password: SecretStr | None = None
    """Best given as `${NAME}`, from the environment."""
    tls: bool = False
    """Connect with TLS and verify the broker's certificate."""
    ca_file: SitePath | None = None
    """Trust this certificate authority instead of the system's."""
    embedded: bool = False
    """Run a small broker without passwords inside the daemon, listening on `host` and `port`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.password is not None and self.username is None:
            raise KeyProblem("password", "needs a username. Add one.")
        if self.ca_file is not None and not self.tls:
            raise KeyProblem("ca_file", "has no effect without TLS. Add 'tls: true'.")
        if self.embedded and (self.tls or self.username):
            raise KeyProblem("embedded", "has no TLS and no passwords. Remove those keys, or use Mosquitto.")
        return self


class Http(Section):
    port: Port | None = None
    """The port on the loopback address. Default: a free one, which `hems status` finds."""
