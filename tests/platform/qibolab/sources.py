"""The two small Qibolab platforms, and what the importer's tests do with them."""

import base64
import io
from pathlib import Path

import numpy as np

from labos import Platform
from labos.platform import import_qibolab

FIXTURES = Path(__file__).parent


def imported(source, folder):
    result = import_qibolab(source, folder)
    return Platform.load(result.folder, mode="emulator"), result


def played(platform, gate, *qubits):
    return platform.render(platform.gate(gate, *qubits))


def same(samples, expected):
    np.testing.assert_allclose(samples, expected, rtol=0, atol=1e-12)


def npy(values, **options):
    file = io.BytesIO()
    np.save(file, values, **options)
    return base64.b64encode(file.getvalue()).decode()


def noted(result, kind, text):
    return any(note.kind == kind and text in f"{note.what} {note.why}" for note in result.notes)
