"""drsub beside its peers, on the same arrays, with every answer scored by one NumPy formula.

`python3 benches/peers.py` installs the peers and this checkout into target/peers, prints a table, and
draws docs/quality-against-time.svg. It takes some ten minutes and 6 GB.
"""

import subprocess
import sys
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
ENVIRONMENT = PROJECT / "target" / "peers"
PACKAGES = ["apricot-select", "submodlib-py", "scipy", "scikit-learn", "matplotlib"]

if __name__ == "__main__":
    venv.create(ENVIRONMENT, with_pip=True)
    python = ENVIRONMENT / "bin" / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES, PROJECT], check=True)
    sys.exit(subprocess.run([python, PROJECT / "benches" / "comparison.py"], cwd=PROJECT).returncode)
