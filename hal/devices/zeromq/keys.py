"""CURVE keys: one folder for the computer that serves, and one for the computer that decodes."""

import shutil
from pathlib import Path

from hal.errors import InputError


def make_keys(folder: Path) -> tuple[Path, Path]:
    """Write both folders inside a new one, readable by their owner alone, and return them."""
    import zmq.auth

    server, client = folder / "server", folder / "client"
    if server.exists() or client.exists():
        raise InputError(f"{folder} already has keys. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for side in (server, client):
        side.mkdir(mode=0o700)
        zmq.auth.create_certificates(side, side.name)
        (side / f"{side.name}.key_secret").chmod(0o600)
    (server / "clients").mkdir()
    shutil.move(client / "client.key", server / "clients")
    shutil.move(server / "server.key", client)
    return server, client


def read_key(path: Path) -> tuple[bytes, bytes]:
    """The public and the secret key; the latter is empty in a public certificate."""
    import zmq.auth

    cure = "Make keys with `myotwin serve --make-keys DIR`; DIR/server is for `serve`, DIR/client for the rig file."
    try:
        public, secret = zmq.auth.load_certificate(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is missing, or not a key. {cure}") from error
    if len(public) != 40 or (path.suffix == ".key_secret" and len(secret or b"") != 40):
        raise InputError(f"{path} is damaged. {cure}")
    return public, secret or b""
