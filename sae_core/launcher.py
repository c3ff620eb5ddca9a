"""Starting the dashboard on this machine alone."""

import os
import re
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlsplit

from sae_core.paths import ROOT
from sae_core.problems import InputError

ADDRESS = "127.0.0.1"
DEFAULT_PORT = 8501
STUDY_VARIABLE = "SAE_STUDY"
"""Names the study file that each new browser session starts with."""
UPLOADS_ONLY_VARIABLE = "SAE_UPLOADS_ONLY"
"""Set to anything but 0, it stops the dashboard from opening files by their path."""
_PROXY_HEADER = re.compile(
    r"forwarded|via|x-(forwarded|real|original|client)-.*|.*-(client|connecting)-ip"
)


def is_local(address: str | None, headers: Mapping[str, str]) -> bool:
    """Whether a request to a server bound to `address` comes from a browser on its own machine.

    A proxy may rewrite Host and add nothing, but it passes on the browser's Origin.
    """
    named = {name.lower(): value for name, value in headers.items()}
    urls = (f"//{named.get('host', '')}", named.get("origin", ""))
    try:
        hosts = [address, *(urlsplit(url).hostname for url in urls)]
    except ValueError:
        return False
    return (
        os.environ.get(UPLOADS_ONLY_VARIABLE, "") in ("", "0")
        and all(host in (ADDRESS, "localhost", "::1") for host in hosts)
        and not any(map(_PROXY_HEADER.fullmatch, named))
    )


def serve(study: Path | None, port: int | None, browser: bool) -> int:
    """Run Streamlit in this process until it is stopped. The rest is set in its config.toml."""
    from streamlit.web.cli import main as streamlit

    wanted = range(DEFAULT_PORT, DEFAULT_PORT + 50) if port is None else [port]
    free = next(filter(_is_free, wanted), None)
    if free is None:
        raise InputError(
            "port-taken",
            "Port {port} is taken or not allowed. Choose another with --port.",
            port=wanted[0],
        )
    if study:
        os.environ[STUDY_VARIABLE] = str(study.resolve())
    if browser:
        threading.Thread(target=_open_when_ready, args=(free,), daemon=True).start()
    arguments = [
        "run",
        str(ROOT / "app.py"),
        f"--server.address={ADDRESS}",
        f"--server.port={free}",
        "--server.headless=true",
        "--browser.gatherUsageStats=false",
    ]
    streamlit(arguments, prog_name="sae", standalone_mode=False)
    return 0


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        if sys.platform != "win32":  # there, this option would let two servers share the port
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((ADDRESS, port))
        except (OSError, OverflowError):
            return False
    return port > 0


def _open_when_ready(port: int) -> None:
    for _attempt in range(300):
        with socket.socket() as probe:
            if probe.connect_ex((ADDRESS, port)) == 0:
                webbrowser.open(f"http://{ADDRESS}:{port}")
                return
        time.sleep(0.1)
