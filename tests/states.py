"""Build recordings in each state in which MNE leaves them.

The builders write their files into the current folder.
"""

import pickle
from pathlib import Path

import defusedxml.ElementTree  # noqa: F401 (MNE 1.10 uses it without importing it)
import edfio
import mne
import numpy as np
import pandas as pd

from helpers import TEN_TWENTY, make_coupled_raw, make_raw, write_nedf

EVENTS = np.c_[np.arange(8) * 150 + 60, np.zeros(8, int), [1, 2, 2, 1, 2, 1, 1, 2]]


def make():
    raw = make_coupled_raw(TEN_TWENTY, 13).set_meas_date(1e9)
    raw[0, 60] = raw[0, 210] = 3e-4  # The first two epochs have a spike.
    return raw


def cut(raw=None, **options):
    raw = make() if raw is None else raw
    return mne.Epochs(raw, EVENTS, {"a": 1, "b": 2}, -0.2, 0.99, **options)


def write(inst, name):
    """Write a recording in the format of the name's ending, and return the path."""
    if ".fif" in name:
        inst.save(name)
    else:
        inst.export(name)
    return Path(name)


def write_mixed_rates(name="a.edf"):
    """Write an EDF of which one electrode has half the others' rate."""
    rows = 1e6 * make().get_data()
    signals = [
        edfio.EdfSignal(row[::step], 100 / step, label=label, physical_dimension="uV")
        for label, row, step in zip(TEN_TWENTY, rows, [2] + [1] * 18, strict=True)
    ]
    edfio.Edf(signals).write(name)
    return Path(name)


def read(path, **options):
    return mne.io.read_raw(path, **options)


def make_read_only(inst):
    inst._data.setflags(write=False)  # as joblib hands large arrays to its workers
    return inst


def delete_file(raw):
    raw.filenames[0].unlink()
    return raw


def add_channel(raw):
    """Add a channel that the file lacks, and put it first."""
    new = make_raw(["Oz"], n_times=raw.n_times, seed=5)
    raw.add_channels([new], force_update_info=True)
    return raw.reorder_channels(["Oz", *TEN_TWENTY])


def add_metadata(epochs):
    epochs.metadata = pd.DataFrame({"rt": np.arange(len(epochs.events))})
    return epochs


FILES = {
    "fif": lambda: write(make(), "a_raw.fif"),
    "fif.gz": lambda: write(make(), "a_raw.fif.gz"),
    "edf": lambda: write(make(), "a.edf"),
    "vhdr": lambda: write(make(), "a.vhdr"),
    "set": lambda: write(make(), "a.set"),
    "mixed rates": write_mixed_rates,
    "nedf": lambda: write_nedf(Path("a.nedf"), make()),
}
RAWS = {
    **{f"{k}, not loaded": lambda f=f: read(f()) for k, f in FILES.items()},
    **{
        f"{k}, loaded": lambda k=k: read(FILES[k](), preload=True)
        for k in ("fif", "edf", "vhdr", "set")
    },
    "path": FILES["vhdr"],
    "cropped": lambda: make().crop(1.37, 12),
    "cropped, not loaded": lambda: read(FILES["edf"]()).crop(1.37, 12),
    "concatenated": lambda: mne.concatenate_raws([make().crop(3), make().crop(0, 5)]),
    "concatenated, not loaded": lambda: mne.concatenate_raws(
        [read(FILES["fif"]()).crop(3), read("a_raw.fif").crop(0, 5)]
    ),
    "resampled": lambda: read(FILES["edf"]()).resample(64),
    "channel added": lambda: add_channel(read(FILES["edf"](), preload=True)),
    "reordered, not loaded": lambda: read(FILES["fif"]()).pick(TEN_TWENTY[::-1]),
    "mapped to a file": lambda: read(FILES["fif"](), preload="samples.dat"),
    "file deleted": lambda: delete_file(read(FILES["edf"](), preload=True)),
    "pickled": lambda: pickle.loads(pickle.dumps(read(FILES["fif"]()))),
    "anonymised": lambda: make().crop(1).anonymize(),
    "read-only": lambda: make_read_only(make()),
}
EPOCHS = {
    "not loaded": cut,
    "cut from a file": lambda: cut(read(FILES["edf"]())),
    "read": lambda: mne.read_epochs(write(add_metadata(cut()), "a-epo.fif")),
    "read, not loaded": lambda: mne.read_epochs(
        write(cut(), "a-epo.fif"), preload=False
    ),
    "read from EEGLAB": lambda: mne.read_epochs_eeglab(
        write(cut(preload=True), "a.set")
    ),
    "path": lambda: write(cut(), "a-epo.fif"),
    "cropped": lambda: cut(preload=True).crop(-0.1, 0.9),
    "concatenated": lambda: mne.concatenate_epochs([cut()[4:], cut()[:4]]),
    "resampled and read": lambda: mne.read_epochs(
        write(cut(preload=True).resample(50), "a-epo.fif")
    ),
    "decimated": lambda: cut(decim=2),
    "rejected lazily": lambda: cut(reject={"eeg": 2.5e-4}),
    "REST, and rejected lazily": lambda: cut(
        make().set_rest_reference(), reject={"eeg": 2.5e-4}
    ),
    "average projector": lambda: cut(
        make().set_eeg_reference(projection=True), proj="delayed"
    ),
    "shuffled": lambda: add_metadata(cut(preload=True))[[5, 0, 7, 2, 1, 6, 4, 3]],
    "drawn with replacement": lambda: cut(preload=True)[[5, 0, 5, 2, 7, 7, 3, 0]],
    "pickled": lambda: pickle.loads(pickle.dumps(cut(preload=True))),
    "anonymised": lambda: cut(preload=True).anonymize(),
}
EVOKEDS = {
    "averaged": lambda: cut().average(),
    "read": lambda: mne.read_evokeds(write(cut().average(), "a-ave.fif"))[0],
    "path": lambda: write(cut().average(), "a-ave.fif"),
    "cropped and decimated": lambda: cut().average().crop(-0.1, 0.9).decimate(2),
    "combined": lambda: mne.combine_evoked([cut()[k].average() for k in "ab"], [1, -1]),
    "pickled": lambda: pickle.loads(pickle.dumps(cut().average().anonymize())),
}
STATES = {
    f"{kind}: {name}": build
    for kind, states in {"raw": RAWS, "epochs": EPOCHS, "evoked": EVOKEDS}.items()
    for name, build in states.items()
}
