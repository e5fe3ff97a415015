"""The watch's credentials, which it gets from the service for a one-time code."""

import json
import os
from pathlib import Path
from typing import NamedTuple

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.files import write_atomically
from coughsure.watch_agent.syncing.client import Client, ServerError

TOKEN_VARIABLE = "COUGHSURE_TOKEN"
_FILE = "pairing.json"


class Pairing(NamedTuple):
    server: str
    wearer_id: str
    token: str


def pair(folder: Path, server: str, code: str, name: str) -> Pairing:
    request = json.dumps({"code": code, "name": name}).encode()
    reply = Client(server, None).call("POST", "/v1/pair", {}, request)
    if not all(isinstance(reply.get(field), str) for field in ("wearer_id", "token")):
        raise ServerError(f"{server} did not answer as the service does: check the address")
    pairing = Pairing(server.rstrip("/"), reply["wearer_id"], reply["token"])
    write_atomically(folder / _FILE, json.dumps(pairing._asdict()).encode())
    return pairing


def load_pairing(folder: Path) -> Pairing | None:
    try:
        return Pairing(**json.loads((folder / _FILE).read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError):
        raise CoughsureError(f"{folder / _FILE} is damaged: delete it and pair again") from None


def connect(folder: Path, server: str | None, token_file: Path | None) -> Client | None:
    """To the server given, or else the one paired with. A pairing's token goes to no other."""
    pairing = load_pairing(folder)
    if not (server := server or (pairing and pairing.server)):
        return None
    if token_file:
        token = token_file.read_text(encoding="utf-8-sig", errors="replace")
    elif not (token := os.environ.get(TOKEN_VARIABLE, "")):
        if not pairing or pairing.server != server.rstrip("/"):
            raise CoughsureError(
                f"no device token for this server: pair, set {TOKEN_VARIABLE} or give --token-file"
            )
        token = pairing.token
    return Client(server, token.strip())
