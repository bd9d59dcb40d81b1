import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

FLAGS = (
    "--no-sandbox --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
OPENING = "# Opening model\nN[t+1] = r*N*(1 - N)\nr = 2.8 in [2.5, 4]"


@pytest.fixture(scope="session")
def address():
    """The explorer, started as a user starts it."""
    program = "import sys; from isocline.cli import main; sys.exit(main())"
    arguments = ["explore", OPENING, "--set", "r=3.2", "--no-browser", "--port", "0"]
    command = [sys.executable, "-c", program, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        installed = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
        known = [os.getenv("ISOCLINE_BROWSER"), *installed, playwright.chromium.executable_path]
        program = next((path for path in known if path and Path(path).exists()), None)
        if program is None:
            give_up = pytest.fail if os.getenv("ISOCLINE_REQUIRE_BROWSER") == "1" else pytest.skip
            give_up("No Chromium was found. Install it, or give its path in ISOCLINE_BROWSER.")
        yield playwright.chromium.launch(executable_path=program, args=FLAGS.split())
