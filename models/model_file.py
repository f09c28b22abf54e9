"""The model file: a zip of `model.json` and `arrays/N.npy`. It holds no pickle."""

import io
import json
import math
import os
import secrets
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .errors import ModelError
from .model import Model
from .preprocessing import Preprocessing
from .recipes import decoder_class
from .state import decode, encode

FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 1 << 30
MAX_HEADER_BYTES = 16 << 20


def save_model(model: Model, path: str | Path) -> None:
    """Writes the file under another name first, so that a crash never leaves half a model at `path`."""
    path = Path(path)
    arrays: dict[str, np.ndarray] = {}
    header = {
        "format": "fusebci-model",
        "version": FORMAT_VERSION,
        "name": model.name,
        "recipe": model.recipe,
        "preprocessing": asdict(model.preprocessing),
        "markers": model.markers,
        "amplitudes": model.amplitudes.tolist(),
        "training": model.training,
        "decoder": encode(model.decoder, arrays),
    }
    draft = path.with_name(f".{secrets.token_hex(6)}.draft")
    try:
        with draft.open("xb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr("model.json", json.dumps(header, indent=1))
                for name, array in arrays.items():
                    with archive.open(f"arrays/{name}.npy", "w") as member:
                        np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise ModelError(
            f"Cannot write the model to {path}: {error.strerror}. Choose another place."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def load_model(path: str | Path) -> Model:
    path = Path(path)
    if not path.is_file():
        there = sorted(entry.name for entry in path.parent.glob("*") if entry.is_file())[:30]
        raise ModelError(
            f"There is no model file {path}. Its folder has: {', '.join(there) or 'nothing'}. "
            "Check the name, or make a model with `fusebci train`."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            model = _build(_read_header(archive), archive)
        _try_out(model)
    except ModelError as error:
        raise ModelError(f"The model file {path} cannot be used. {error}") from error
    except Exception as error:  # Damage can surface anywhere between unzipping and the trial run.
        raise ModelError(
            f"{path} is damaged, or is not a fusebci model ({type(error).__name__}: {error}). "
            "Copy it again, or train again."
        ) from error
    return model


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any]:
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES or archive.getinfo("model.json").file_size > MAX_HEADER_BYTES:
        raise ModelError(
            f"It unpacks to {unpacked >> 20} MiB, and the limit is {MAX_UNPACKED_BYTES >> 20} MiB "
            f"({MAX_HEADER_BYTES >> 20} MiB for its header). Train on fewer trials or channels."
        )
    header = json.loads(archive.read("model.json"))
    if header["format"] != "fusebci-model" or header["version"] < 1:
        raise ValueError("its header names another format")
    if header["version"] > FORMAT_VERSION:
        raise ModelError(
            f"It has the newer format {header['version']}, and this fusebci reads up to {FORMAT_VERSION}. "
            "Upgrade fusebci."
        )
    return header


def _read_array(content: bytes) -> np.ndarray:
    """NumPy allocates what the header claims before it reads, so the claim is checked first."""
    file = io.BytesIO(content)
    np.lib.format.read_magic(file)
    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    if math.prod(shape) * dtype.itemsize != len(content) - file.tell():
        raise ValueError("an array has another size than it states")
    return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)


def _build(header: dict[str, Any], archive: zipfile.ZipFile) -> Model:
    expected = decoder_class(header["recipe"])
    names = [name for name in archive.namelist() if name.startswith("arrays/")]
    decoder = decode(header["decoder"], {Path(name).stem: _read_array(archive.read(name)) for name in names})
    if not isinstance(decoder, expected):
        raise ValueError(f"it holds no {header['recipe']} decoder")
    return Model(
        name=str(header["name"]),
        recipe=header["recipe"],
        decoder=decoder,
        preprocessing=Preprocessing(**header["preprocessing"]),
        markers={str(name): tuple(map(str, markers)) for name, markers in header["markers"].items()},
        amplitudes=np.array(header["amplitudes"], dtype=np.float64),
        training=dict(header["training"]),
    )


def _try_out(model: Model) -> None:
    """Scores noise once, so that a model whose parts disagree fails now and not at the first trial."""
    shape = (len(model.channels), model.preprocessing.samples)
    if model.decoder.n_samples_ != shape[1] or model.amplitudes.shape != shape[:1]:
        raise ValueError("its window or channels do not fit its decoder")
    probabilities = model.decoder.compile()(np.random.default_rng(0).normal(size=shape))
    if probabilities.shape != (len(model.classes),) or not np.isfinite(probabilities).all():
        raise ValueError("it gives no probabilities")
    json.dumps(model.describe())
