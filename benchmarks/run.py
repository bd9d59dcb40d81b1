"""Runs every benchmark, or those named, each in a process of its own."""

import os
import platform
import subprocess
import sys
from pathlib import Path

here = Path(__file__)
scripts = [path for path in sorted(here.parent.glob("[a-z]*.py")) if path != here]
chosen = [path for path in scripts if path.stem in sys.argv[1:] or not sys.argv[1:]]
print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
failures = 0
for script in chosen:
    print(f"\n## {script.stem}\n", flush=True)
    failures += subprocess.run([sys.executable, script], check=False).returncode != 0
sys.exit(failures)
