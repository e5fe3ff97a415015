"""`coughsure data download`: fetch ESC-50 or YAMNet."""

import argparse
from pathlib import Path

from coughsure.cp_service.cli.options import Commands
from coughsure.datasets.loading.esc50 import DOWNLOAD_FOLDER, load_esc50
from coughsure.features.support.errors import CoughsureError


def register(commands: Commands) -> None:
    parser = commands.add_parser("data", help="fetch public recordings, or YAMNet")
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    download = actions.add_parser("download", help="download ESC-50 or YAMNet, with a checksum")
    download.add_argument(
        "what",
        nargs="?",
        choices=list(_DOWNLOADS),
        default="esc50",
        help="esc50 (the default; 646 MB, CC BY-NC 3.0) or yamnet (4 MB, Apache-2.0)",
    )
    download.add_argument(
        "--to",
        type=Path,
        metavar="DIR",
        help=f"for ESC-50, a new or empty folder (default: {DOWNLOAD_FOLDER}); "
        "YAMNet goes by default where coughsure looks for it",
    )
    download.add_argument("--url", help="a mirror, or a file:// address")
    download.add_argument("--sha256", metavar="HEX", help="the checksum of another ESC-50 archive")
    download.set_defaults(run=lambda args: _DOWNLOADS[args.what](args))


def _esc50(args: argparse.Namespace) -> None:
    from coughsure.datasets.loading.download import ESC50_SHA256, ESC50_URL, download_esc50

    folder = args.to or DOWNLOAD_FOLDER
    download_esc50(folder, args.url or ESC50_URL, args.sha256 or ESC50_SHA256)
    count = len(load_esc50(folder))
    print(f"{folder} holds {count} clips of ESC-50 (K. Piczak, 2015; CC BY-NC 3.0)")


def _yamnet(args: argparse.Namespace) -> None:
    from coughsure.datasets.loading.download import fetch
    from coughsure.features.published.yamnet import (
        YAMNET_NAME,
        YAMNET_SHA256,
        YAMNET_URL,
        yamnet_path,
    )

    if args.sha256:
        raise CoughsureError("--sha256 is for ESC-50: only the official YAMNet file works")
    path = args.to / YAMNET_NAME if args.to else yamnet_path()
    fetch(args.url or YAMNET_URL, path, YAMNET_SHA256)
    print(f"{path} holds YAMNet (Google; Apache-2.0)")
    if path.resolve() != yamnet_path().resolve():
        print(f"To use it, set COUGHSURE_YAMNET to {path.resolve()}")


_DOWNLOADS = {"esc50": _esc50, "yamnet": _yamnet}
