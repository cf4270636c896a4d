"""Certificates for the servers that tests start."""

import shutil
import subprocess

from conftest import require


def self_signed(folder, certified="IP:127.0.0.1"):
    """The files of a certificate that is its own authority, and of its key."""
    require(shutil.which("openssl"), "openssl is not installed")
    folder.mkdir(exist_ok=True)
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key"
    request += f" -subj /CN={folder.name} -addext subjectAltName={certified} -out certificate"
    subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
    return folder / "certificate", folder / "key"
