"""drsub beside its peers, on the same arrays.

`python3 benches/peers.py` installs the peers and this checkout into target/peers, and runs every benchmark.
`python3 benches/peers.py continuous designs` runs one file, or one part of it. DRSUB_DATA names the folder
of public data.
"""

import subprocess
import sys
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
ENVIRONMENT = PROJECT / "target" / "peers"
PACKAGES = {
    "continuous": ["cvxpy"],
    "constraints": [],
    "allocation": ["cvxpy"],
    "costly": ["matplotlib"],
    "proofs": ["dwave-samplers", "kmedoids"],
    "embeddings": ["safetensors", "wordllama"],
    "comparison": ["apricot-select", "submodlib-py", "scikit-learn", "matplotlib"],
}

if __name__ == "__main__":
    venv.create(ENVIRONMENT, with_pip=True)
    python, files = ENVIRONMENT / "bin" / "python", sys.argv[1:2] or list(PACKAGES)
    packages = [package for file in files for package in PACKAGES[file]]
    subprocess.run([python, "-m", "pip", "install", "--quiet", "scipy", *packages, PROJECT], check=True)
    for file in files:
        subprocess.run([python, PROJECT / "benches" / f"{file}.py", *sys.argv[2:]], cwd=PROJECT, check=True)
