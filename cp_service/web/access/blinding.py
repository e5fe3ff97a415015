"""Keeping results from a wearer whose clinic has hidden them, as a blinded trial needs."""

from flask import request

from coughsure.cp_service.store.tables import Role, Token
from coughsure.cp_service.web.errors import RefusalError

# Every other route is closed to them, so a new one is too. Each of these holds no result, or
# asks `is_blinded` and leaves it out.
OPEN_ENDPOINTS = frozenset(
    f"{blueprint}.{view}"
    for blueprint, views in {
        "entrance": "home leave",
        "patient": "night week upload log_severity",
        "own": "overview save_settings pair pair_icon erase",
        "deletion": "confirm erase",
        "uploads": "overview show confirm redate state_length confirm_discarding discard",
        "diary": "overview log_severity save_sleep",
        "diaries": "marks severities put_severity delete_severity",
        "wearers": "wearers",
        "people": "settings patch_settings pairing_code holdings delete_data",
        "audit": "wearer_log",
        "exports": "export_everything",
        "recordings": "upload upload_piece confirm read",
        "recording_changes": "redate state_length remove",
        "clips": "upload upload_own",
        "devices": "report_interval",
        "events": "upload_batch",
    }.items()
    for view in views.split()
)


def is_blinded(token: Token) -> bool:
    is_wearers = token.role in {Role.WEARER, Role.DEVICE}
    return is_wearers and any(wearer.results_hidden for wearer in token.wearers)


def refuse_if_blinded(token: Token) -> None:
    if is_blinded(token) and request.endpoint not in OPEN_ENDPOINTS:
        raise RefusalError(403, "your clinic has hidden your results")
